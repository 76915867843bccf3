// Whole files as bytes. Every failure throws `std::runtime_error` with the path and the cause.
#pragma once

#include <filesystem>
#include <limits>
#include <string>
#include <string_view>

namespace denoise {

/// Refuses a file, or an endless stream, of more than `memory` bytes.
std::string read_file(const std::filesystem::path& path, double memory = std::numeric_limits<double>::infinity());

/// The file that `path` names once every symbolic link is followed, whether it exists or not.
std::filesystem::path resolved(const std::filesystem::path& path);

/// Throws if `write_file` could not write to `path` now. Changes no file.
void require_writable(const std::filesystem::path& path);

/// Replaces the file in one step, so that a failure leaves its old content. Follows a symbolic link and keeps the
/// permissions. A device or a pipe is written to directly.
void write_file(const std::filesystem::path& path, std::string_view bytes);

}  // namespace denoise
