#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "restore.hpp"

namespace denoise {

/// The command line. A path is empty if it was not given.
struct Options {
  std::filesystem::path input;
  std::filesystem::path clean;
  std::filesystem::path reference;
  std::filesystem::path output;
  std::filesystem::path comparison;
  std::filesystem::path trace;
  std::string axes;  ///< Empty if the file decides.
  std::optional<std::size_t> series;
  bool auto_weights = false;
  bool default_weights = true;  ///< Neither --auto nor any alpha was given.
  double noise = 0;             ///< The standard deviation of the noise to add first.
  std::uint64_t seed = 0;
  bool json = false;
  bool quiet = false;
  Settings settings;
};

/// Returns nothing after printing the help that was asked for. Throws a one-line message for a bad command line.
std::optional<Options> parse_options(int argc, const char* const* argv);

}  // namespace denoise
