/* How the workers of one pool sleep and wake: Dispatcher, WorkerLoop and os::EventCount.
 * tests/dispatch/check-model.sh searches all its states, and shows that each fault below is found.
 *
 * A section under the dispatcher's lock is one step, but for its FUTEX_WAKEs, which may come at any
 * later time. Group 0 is exclusive and group 1 reentrant; the timer is in group 1.
 *
 * Checked: whenever each worker is asleep or in a callback, and at least one is asleep, no job may
 * start and the timer is not due; and after a cancel, at any point, every worker ends.
 */

#ifndef WORKERS
#define WORKERS 2 /* One to three. */
#endif
#ifndef ACTIONS
#define ACTIONS 3 /* How often anyone publishes or arms the timer. */
#endif
#define NEVER 9
#define NOBODY 9
#define LAST_INSTANT 3

bool stopping, exclusive_busy;
byte pending[2];
byte clock, due = NEVER;
byte actions = ACTIONS;

bool is_parked[WORKERS], in_callback[WORKERS];
byte parked_count, waking;
byte wake_at[WORKERS];
byte deferred[WORKERS]; /* A group, plus one. */

/* os::EventCount. */
bit count[WORKERS];
bool sleeper[WORKERS];
bool blocked[WORKERS];   /* In the kernel's queue. */
bool notifying[WORKERS]; /* Someone is between the two halves of a notify. */

hidden byte i, chosen, covered, timed_sleepers;

#define all(holds) (holds(0) && holds((WORKERS - 1) / 2) && holds(WORKERS - 1))
#define any(holds) (holds(0) || holds((WORKERS - 1) / 2) || holds(WORKERS - 1))
#define is_notifying(w) notifying[w]
#define ready_groups ((pending[0] > 0 && !exclusive_busy) + (pending[1] > 0))

/* Sets `chosen` to best_worker_to_wake() and `covered` to first_wake_time(). */
inline find_parked() {
  chosen = NOBODY; covered = NEVER; timed_sleepers = 0;
  for (i : 0 .. WORKERS - 1) {
    if
    :: is_parked[i] ->
      chosen = (chosen == NOBODY -> i : (wake_at[i] >= wake_at[chosen] -> i : chosen));
      covered = (wake_at[i] < covered -> wake_at[i] : covered);
      timed_sleepers = timed_sleepers + (wake_at[i] != NEVER)
    :: else
    fi
  }
}

inline wake_one() {
  find_parked();
  is_parked[chosen] = false; parked_count--; waking++;
  count[chosen] = 1 - count[chosen];
  notifying[chosen] = true
}

active proctype notifier() {
  byte w;
end:
  do
  :: atomic {
      if
      :: notifying[0] -> w = 0
      :: notifying[(WORKERS - 1) / 2] -> w = (WORKERS - 1) / 2
      :: notifying[WORKERS - 1] -> w = WORKERS - 1
      fi;
      blocked[w] = blocked[w] && !sleeper[w]; notifying[w] = false; w = 0
    }
  od
}

inline wake_workers() {
  do
  :: parked_count > 0 && ready_groups > waking -> wake_one()
  :: else -> break
  od;
#ifndef NO_TIMER_COVER
  find_parked();
  if
  :: parked_count > 0 && waking == 0 && due < covered -> wake_one()
  :: else
  fi
#endif
}

inline collect_events(time) {
#ifndef SLOT_FORGOTTEN
  for (i : 0 .. WORKERS - 1) {
    if
    :: deferred[i] != 0 -> pending[deferred[i] - 1]++; deferred[i] = 0
    :: else
    fi
  }
#endif
  if
  :: due <= time -> due = NEVER; pending[1] = (pending[1] > 0 -> pending[1] : 1)
  :: else
  fi
}

#define may_act (actions > 0 && !stopping)
inline release(to) { d_step { may_act; actions--; collect_events(clock); pending[to]++; wake_workers(); skip } }
inline arm(delay) {
  d_step { may_act && clock + delay <= LAST_INSTANT; actions--; due = clock + delay; wake_workers(); skip }
}

#ifdef DEFER_ANYTHING
#define may_defer(to) (deferred[me] == 0)
#else
#define may_defer(to) (deferred[me] == 0 && (WORKERS == 1 || (to == 0 && group == 0)))
#endif

/* What WorkerLoop does before it lets go of the lock: start() or park(). */
inline choose() {
  if
  :: stopping -> goto done
  :: !stopping && ready_groups > 0 ->
    if
    :: pending[0] > 0 && !exclusive_busy -> group = 0; exclusive_busy = true
    :: pending[1] > 0 -> group = 1
    fi;
    pending[group]--;
    wake_workers();
    in_callback[me] = true;
    goto call
  :: else ->
    /* choose_wake_time(): the second wake time is a guess at the timer's next turn. */
    find_parked();
    wake_at[me] = (due == NEVER || due < covered -> due : (timed_sleepers > 1 -> NEVER : covered + 1));
    is_parked[me] = true; parked_count++;
    ticket = count[me];
    goto sleep
  fi
}

active [WORKERS] proctype worker() {
  byte me = _pid - 1, group, now, ticket;
  atomic { collect_events(clock); choose() }

call: /* Its other events and timers are the other_thread's: nothing there depends on the thread. */
  do
  :: d_step { actions > 0 && may_defer(0); actions--; deferred[me] = 1 }
  :: d_step { actions > 0 && may_defer(1); actions--; deferred[me] = 2 }
  :: atomic { in_callback[me] = false; now = clock; break }
  od;
  atomic {
    collect_events(now);
    exclusive_busy = exclusive_busy && group != 0; group = 0; now = 0;
    choose()
  }

sleep:
#ifdef LATE_TICKET
  ticket = count[me];
#endif
  sleeper[me] = true;
wait:
  blocked[me] = (count[me] == ticket); /* FUTEX_WAIT compares and queues in one step. */
  atomic {
    !blocked[me] || clock >= wake_at[me];
    blocked[me] = false;
    if
    :: count[me] == ticket && clock < wake_at[me] -> goto wait /* It was for an earlier sleep. */
    :: else -> sleeper[me] = false; ticket = 0
    fi
  }
  atomic {
    if
    :: is_parked[me] -> is_parked[me] = false; parked_count--
    :: else -> assert(waking > 0); waking--
    fi;
    wake_at[me] = 0;
    collect_events(clock);
    choose()
  }
done:
  skip
}

/* Any thread that takes the lock to publish, arm or cancel; and the passing of time. */
active proctype other_thread() {
  do
  :: release(0)
  :: release(1)
  :: arm(1)
  :: arm(2)
  :: d_step { due != NEVER && clock < LAST_INSTANT; clock++ }
  :: atomic {
      stopping = true;
#ifdef CANCEL_WAKES_ONE
      if :: parked_count > 0 -> wake_one() :: else fi;
#else
      do :: parked_count > 0 -> wake_one() :: else -> break od;
#endif
      break
    }
  od
}

#define asleep(w) (blocked[w] && clock < wake_at[w])
#define still(w) (asleep(w) || in_callback[w])
#define waits_in_slot(w) (deferred[w] == 2 || (deferred[w] == 1 && !exclusive_busy))

active proctype work_is_conserved() {
end:
  atomic {
    !any(is_notifying) && !stopping && all(still) && any(asleep) &&
        (ready_groups > 0 || due <= clock || any(waits_in_slot)) ->
    assert(false)
  }
}
