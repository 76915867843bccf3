#pragma once

#include <initializer_list>
#include <sstream>
#include <stdexcept>

namespace opsplit {

/// A wrong argument. The message names the term, the sizes or the broken inequality.
class InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

namespace detail {

/// Anything printable, so that one function can put all messages together.
struct Word {
  template <class T>
  explicit Word(const T& word)
      : object(&word), print([](std::ostream& stream, const void* it) { stream << *static_cast<const T*>(it); }) {}
  explicit Word(const char* text)
      : object(text), print([](std::ostream& stream, const void* it) { stream << static_cast<const char*>(it); }) {}

  const void* object;
  void (*print)(std::ostream&, const void*);
};

[[noreturn, gnu::cold, gnu::noinline]] inline void throw_message(std::initializer_list<Word> words) {
  std::ostringstream message;
  for (const Word& word : words) word.print(message, word.object);
  throw InvalidArgument(message.str());
}

template <class... Words>
[[noreturn]] void fail(const Words&... words) {
  throw_message({Word(words)...});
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
