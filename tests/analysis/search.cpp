#include "analysis/search.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace tactus::analysis {
namespace {

// No later than the file says, since a chain's bound allows for the wait until a first call.
void set_first_release(Trial& trial, const Model& model, Id id, Ticks time) {
  const Ticks period = model.callbacks[id].info.period.count();
  if (period > 0) trial.first_releases[id] = (time + period - 1) % period + 1;
}

void change(Trial& trial, const Model& model, const Ids& timers, std::mt19937& random) {
  const Id timer = timers[random() % timers.size()];
  const Id any = random() % model.callbacks.size();
  const Ticks nudge = static_cast<Ticks>(random() % 3) - 1;
  const Ticks others = trial.first_releases[timers[random() % timers.size()]];
  switch (random() % 6) {
    case 0: return set_first_release(trial, model, timer, others + nudge);
    // Around the end of a call, where a choice is made.
    case 1:
      return set_first_release(trial, model, timer, others + model.callbacks[any].cost + nudge);
    case 2:
    case 3:
      return set_first_release(trial, model, timer,
                               100'000 * static_cast<Ticks>(1 + random() % 400) + nudge);
    case 4: trial.percents[any] = std::array{0, 50, 90, 100, 100}[random() % 5]; return;
    default:
      trial.shorter_one_in = std::array{0U, 2U, 5U, 20U}[random() % 4];
      trial.seed = static_cast<unsigned>(random());
  }
}

// Adds a run to `worst`, and returns how close it came. The power favours the closest.
double take_in(const std::vector<Ticks>& seen, const std::vector<Finding>& bounds,
               std::vector<Ticks>& worst) {
  double score = 0;
  for (std::size_t i = 0; i < seen.size(); ++i) {
    worst[i] = std::max(worst[i], seen[i]);
    if (seen[i] <= 0 || bounds[i].bound == unbounded) continue;
    score += std::pow(static_cast<double>(seen[i]) / static_cast<double>(bounds[i].bound), 4);
  }
  return score;
}

}  // namespace

Worst search(const Model& model, const Analysis& bounds, unsigned trials, unsigned seed,
             const std::function<Worst(const Trial&)>& run) {
  std::mt19937 random(seed);
  Ids timers;
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    if (model.callbacks[id].info.kind == CallbackKind::timer) timers.push_back(id);
  }
  Worst worst(model);
  Trial best(model);
  double best_score = -1;
  for (unsigned number = 0; number < trials; ++number) {
    Trial trial = best;
    if (number == 1) {
      for (const Id id : timers) {
        set_first_release(trial, model, id, 1'000'000 + static_cast<Ticks>(random() % 2));
      }
    } else if (number == 2) {
      trial.shorter_one_in = 4;
      trial.seed = seed;
    }
    for (auto changes = number < 2 ? 0 : 1 + random() % 3; changes > 0; --changes) {
      change(trial, model, timers, random);
    }
    const Worst seen = run(trial);
    const double score = take_in(seen.callbacks, bounds.callbacks, worst.callbacks) +
                         take_in(seen.chains, bounds.chains, worst.chains);
    if (score < best_score) continue;
    best_score = score;
    best = trial;
  }
  return worst;
}

void Tally::check(const std::string& name, Ticks seen, const Finding& finding) {
  if (seen < 0) return;
  ++all;
  if (finding.bound == unbounded) return;
  ++bounded;
  EXPECT_LE(seen, finding.bound) << name << " by " << finding.basis;
  if (seen >= 1000)
    ratios_.push_back(static_cast<double>(finding.bound) / static_cast<double>(seen));
}

double Tally::percentile(double share) const {
  if (ratios_.empty()) return NAN;
  std::vector<double> sorted = ratios_;
  std::ranges::sort(sorted);
  return sorted[static_cast<std::size_t>(share * static_cast<double>(sorted.size() - 1))];
}

void Tally::print(const char* subject) const {
  if (all == 0) return;
  std::printf("%s: %d seen, %.1f %% bounded; bound over worst seen: median %.2f, p95 %.2f\n",
              subject, all, 100.0 * bounded / all, percentile(0.5), percentile(0.95));
}

}  // namespace tactus::analysis
