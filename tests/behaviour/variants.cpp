#include "behaviour/fixture.hpp"

namespace tactus::test {
namespace {

auto presets_of(std::initializer_list<WayIn> ways) {
  std::vector<Variant> variants;
  for (const WayIn way : ways) {
    for (const Preset preset : all_presets) variants.push_back({way, preset});
  }
  return testing::ValuesIn(variants);
}

INSTANTIATE_TEST_SUITE_P(, EveryPreset, presets_of({WayIn::native, WayIn::dropin}));
INSTANTIATE_TEST_SUITE_P(, NativePresets, presets_of({WayIn::native}));
INSTANTIATE_TEST_SUITE_P(, ManyThreads, multi_of_both_ways());

}  // namespace
}  // namespace tactus::test
