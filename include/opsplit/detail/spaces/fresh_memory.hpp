#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "opsplit/detail/spaces/threads.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace opsplit::detail {

inline constexpr std::size_t huge_page = std::size_t{1} << 21U;

/// Zeroes a large array that has just been allocated. Nearly all of that time goes into page faults, so it asks for
/// huge pages, and lets all threads touch them.
[[gnu::noinline]] inline void clear_fresh_memory(void* array, std::size_t bytes) {
  auto* const start = static_cast<std::byte*>(array);
#ifdef MADV_HUGEPAGE
  const std::size_t skipped = (huge_page - reinterpret_cast<std::uintptr_t>(array) % huge_page) % huge_page;
  if (skipped < bytes) madvise(start + skipped, (bytes - skipped) / huge_page * huge_page, MADV_HUGEPAGE);
#endif
  const Index pages = static_cast<Index>(bytes / huge_page) + 1;
  thread_runtime.run(pages < available_threads() ? pages : available_threads(), [&](Index thread, Index threads) {
    const auto place = [&](Index share) {
      return bytes * static_cast<std::size_t>(share) / static_cast<std::size_t>(threads);
    };
    std::memset(start + place(thread), 0, place(thread + 1) - place(thread));
  });
}

}  // namespace opsplit::detail
