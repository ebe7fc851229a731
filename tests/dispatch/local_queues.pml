/* How the workers of a busy pool share work: LocalQueues, and the calls of it in Dispatcher.
 * tests/dispatch/check-model.sh searches all its states, and shows that each fault below is found.
 *
 * A section under a local queue's lock is one step. One under the dispatcher's lock is not, since
 * workers go on with their local queues meanwhile. Time is left out: a period may end at any
 * choice, and a worker may stay local whenever it has a job. wake_protocol.pml covers the sleep.
 * Groups 0 and 1 are exclusive, and group 2 is a job of a reentrant one.
 *
 * Checked: a group changes only under the lock of the queue that has it; no two workers run an
 * exclusive group; and whenever each worker is parked or in a callback, and at least one is parked,
 * no job may start in any queue.
 */

#ifndef WORKERS
#define WORKERS 2 /* Two or three. */
#endif
#ifndef ACTIONS
#define ACTIONS 4 /* How often anyone publishes. */
#endif
#define SHARED 9
#define REENTRANT 2

byte pending[3], running[3], owner[3] = SHARED;
byte actions = ACTIONS;
bool is_locked, may_have_parked;
bool is_parked[WORKERS], in_callback[WORKERS];
byte parked_count, waking;

hidden byte i;

#define is_ready(g) (pending[g] > 0 && (running[g] == 0 || g == REENTRANT))
#define is_ready_in(g, queue) (owner[g] == queue && is_ready(g))
#define ready_in(queue) (is_ready_in(0, queue) + is_ready_in(1, queue) + is_ready_in(2, queue))
#ifdef KEEPS_READY_GROUPS
#define must_share false
#else
#define must_share (ready_in(me) > 0 && may_have_parked)
#endif

inline lock() { atomic { !is_locked; is_locked = true } }

inline any_ready(queue, g) {
  if
  :: is_ready_in(0, queue) -> g = 0
  :: is_ready_in(1, queue) -> g = 1
  :: is_ready_in(2, queue) -> g = 2
  fi
}

inline any_group(g) { if :: g = 0 :: g = 1 :: g = 2 fi }

inline recall_all(w) {
  d_step { for (i : 0 .. 2) { owner[i] = (owner[i] == w -> SHARED : owner[i]) }; skip }
}

inline recall_ready(w) {
  d_step { for (i : 0 .. 2) { owner[i] = (is_ready_in(i, w) -> SHARED : owner[i]) }; skip }
}

/* Dispatcher::wake_workers and LocalQueues::publish; then the end of the section. */
inline wake_and_unlock() {
  d_step {
    for (i : 0 .. WORKERS - 1) {
      if
      :: is_parked[i] && ready_in(SHARED) > waking -> is_parked[i] = false; parked_count--; waking++
      :: else
      fi
    }
    may_have_parked = may_have_parked && parked_count > 0;
    is_locked = false
  }
}

inline make_local(g) {
#ifdef TAKES_READY_GROUPS
  owner[g] = me
#else
  owner[g] = (is_ready(g) && may_have_parked -> SHARED : me)
#endif
}

inline start(queue) {
  any_ready(queue, group);
  pending[group]--; running[group]++;
  assert(running[group] == 1 || group == REENTRANT)
}

/* Dispatcher::release, without its attempt at the local queue. */
inline release_shared(g) {
  lock();
#ifndef NO_RECALL
  owner[g] = SHARED;
#endif
  d_step { assert(owner[g] == SHARED); pending[g]++ }
}

/* Dispatcher::change_locally looks at the owner before it has the queue's lock, and again after. */
#ifdef OWNER_READ_ONCE
#define is_still_local(g) true
#else
#define is_still_local(g) (owner[g] == me)
#endif

inline end_change() { if :: must_share -> goto share :: else -> goto call fi }

active [WORKERS] proctype worker() {
  byte me = _pid, group, to, w;
  lock();

choose: /* LocalQueues::prepare_choice */
  if
  :: for (w : 0 .. WORKERS - 1) { recall_all(w) } /* A period has ended. */
    atomic { may_have_parked = parked_count > 0; w = 0 }
  :: skip
  fi;
  atomic {
    if :: must_share -> recall_ready(me) :: else fi;
    if
    :: ready_in(me) > 0 -> any_ready(me, to); owner[to] = SHARED; to = 0
    :: ready_in(me) == 0 || ready_in(SHARED) > 0
    fi
  }
  if
  :: ready_in(SHARED) == 0 -> /* steal */
    recall_all(me);
    may_have_parked = may_have_parked && parked_count > 0;
    if
    :: !may_have_parked ->
#ifndef FLAG_AFTER_SEARCH
      may_have_parked = true;
#endif
      for (w : 0 .. WORKERS - 1) { recall_ready(w) }
      atomic { may_have_parked = true; w = 0 }
    :: else
    fi
  :: else
  fi;
  if
  :: ready_in(SHARED) == 0 ->
    d_step { is_parked[me] = true; parked_count++; is_locked = false }
end:
    !is_parked[me];
    lock();
    waking--;
    goto choose
  :: else ->
    atomic {
      start(SHARED);
      if /* note_start: some groups must stay shared. */
      :: running[group] == 1 -> make_local(group)
      :: skip
      fi;
      if :: owner[group] != me -> recall_all(me) :: else fi
    }
    wake_and_unlock()
  fi;

call:
  in_callback[me] = true;
  if
  :: atomic { actions > 0 -> actions--; in_callback[me] = false; any_group(to) }
    if
    :: owner[to] == me ->
      atomic {
        if
        :: is_still_local(to) -> assert(owner[to] == me); pending[to]++; to = 0; end_change()
        :: else
        fi
      }
    :: else
    fi;
    release_shared(to);
    atomic { /* note_release */
      if :: owner[group] == me && pending[to] == 1 && running[to] == 0 -> make_local(to) :: else fi;
      to = 0
    }
    wake_and_unlock();
    goto call
  :: in_callback[me] = false
  fi;
  if
  :: owner[group] == me -> /* run_next_locally */
    atomic {
      if
      :: is_still_local(group) && (ready_in(me) > 0 || pending[group] > 0) ->
        assert(owner[group] == me); running[group]--; start(me); end_change()
      :: else
      fi
    }
  :: skip
  fi;
  lock();
  d_step { assert(owner[group] == SHARED || owner[group] == me); running[group]--; group = 0 }
  goto choose;

share: /* share_ready_groups */
  lock();
  recall_ready(me);
  wake_and_unlock();
  goto call
}

active proctype other_thread() {
  byte to;
end:
  do
  :: atomic { actions > 0 -> actions--; any_group(to) }
    release_shared(to);
    wake_and_unlock();
    to = 0
  od
}

#define is_still(w) (is_parked[w] || in_callback[w])

active proctype work_is_conserved() {
end:
  atomic {
    !is_locked && parked_count > 0 && is_still(0) && is_still(1) && is_still(WORKERS - 1) &&
        (is_ready(0) || is_ready(1) || is_ready(2)) ->
    assert(false)
  }
}
