#pragma once

#include <cstddef>
#include <cstdint>

#include "program.hpp"

namespace differential {

/// A program of `steps` steps, none of which has a keyword of `without`. It is the same for the
/// same arguments on every machine. Throws std::invalid_argument if `without` leaves too little.
Program generate(std::uint64_t seed, std::size_t steps, const std::vector<std::string>& without);

}  // namespace differential
