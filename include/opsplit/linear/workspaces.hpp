#pragma once

#include <algorithm>
#include <list>
#include <memory>
#include <mutex>
#include <typeinfo>

namespace opsplit::detail {

/// Scratch objects for a const operator that serves any scalar type and any number of callers at once. Each is made
/// when a caller first finds none of its type free, and then kept.
class Workspaces {
 public:
  Workspaces() = default;
  /// What is kept fits one operator, so copies start empty.
  Workspaces(const Workspaces& /*other*/) noexcept {}
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): emptying is always right
  Workspaces& operator=(const Workspaces& /*other*/) noexcept {
    free_.clear();
    return *this;
  }
  ~Workspaces() = default;

  /// Calls use(workspace) with sole use of a T, made if need be from `arguments`.
  template <class T, class Use, class... Arguments>
  void with(const Use& use, const Arguments&... arguments) const {
    std::list<Kept> lent;  // splicing allocates nothing
    {
      const std::scoped_lock lock(mutex_);
      const auto found = std::ranges::find_if(free_, [](const Kept& kept) { return *kept.type == typeid(T); });
      if (found != free_.end()) lent.splice(lent.begin(), free_, found);
    }
    if (lent.empty()) lent.push_back({&typeid(T), std::make_shared<T>(arguments...)});
    use(*static_cast<T*>(lent.front().object.get()));
    const std::scoped_lock lock(mutex_);
    free_.splice(free_.begin(), lent);
  }

 private:
  struct Kept {
    const std::type_info* type;
    std::shared_ptr<void> object;
  };

  mutable std::mutex mutex_;
  mutable std::list<Kept> free_;
};

}  // namespace opsplit::detail
