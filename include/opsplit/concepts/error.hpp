#pragma once

#include <sstream>
#include <stdexcept>

namespace opsplit {

/// A wrong argument. The message names the term, the sizes or the broken inequality.
class InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

namespace detail {

template <class... Words>
[[noreturn]] void fail(const Words&... words) {
  std::ostringstream message;
  (message << ... << words);
  throw InvalidArgument(message.str());
}

/// Allocates only when it fails.
template <class... Words>
void require(bool condition, const Words&... words) {
  if (!condition) fail(words...);
}

/// Runs `action`, and puts `place` in front of any complaint that it raises.
template <class Action, class... Words>
decltype(auto) naming(const Action& action, const Words&... place) {
  try {
    return action();
  } catch (const InvalidArgument& error) {
    fail(place..., ": ", error.what());
  }
}

}  // namespace detail
}  // namespace opsplit
