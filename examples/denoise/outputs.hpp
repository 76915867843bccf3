// The files that the command line asks for: the result, the comparison and the trace.
#pragma once

#include <Eigen/Core>
#include <string_view>

#include "image.hpp"
#include "options.hpp"

namespace denoise {

/// Throws if one of them cannot be written, or if the comparison or the trace would replace another file of this run,
/// or the result a file of several series. Changes no file.
void require_writable_outputs(const Options& options, const Image& noisy);

/// Writes no image if `restored` is not finite, since that could only replace a good file with a useless one.
void write_outputs(const Options& options, const Image& noisy, const Eigen::VectorXd& restored, std::string_view trace);

}  // namespace denoise
