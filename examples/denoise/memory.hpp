// The system grants more memory than it has and kills the process that uses it, so the need is judged beforehand.
#pragma once

#include <filesystem>

#include "image.hpp"
#include "restore.hpp"

namespace denoise {

/// The bytes that this process can still use: the least that the machine, its control groups and `ulimit` leave.
/// Infinite where there is no /proc under `root`.
double available_memory(const std::filesystem::path& root = "/");

/// What is available, and the peak use of a run with these settings.
Budget budget_for(const Settings& settings);

}  // namespace denoise
