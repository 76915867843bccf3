#include "report.hpp"

#include <cmath>
#include <iomanip>
#include <optional>
#include <sstream>

#include "number_text.hpp"

namespace denoise {

std::string human_report(const Outcome& outcome, const Quality& quality, const Geometry& geometry) {
  std::ostringstream out;
  out << "status      " << outcome.status << '\n';
  out << "method      " << outcome.method << '\n';
  out << "iterations  " << outcome.iterations << '\n';
  out << "seconds     " << std::setprecision(3) << outcome.seconds << '\n';
  out << "objective   " << std::setprecision(8) << outcome.objective << '\n';
  out << "residual    " << std::setprecision(3) << outcome.residual << '\n';
  if (outcome.gap) out << "gap         " << *outcome.gap << '\n';
  if (!geometry.axes.empty()) {
    out << "axes        " << geometry.axes << "\nshape       " << geometry.shape << '\n';
    out << "voxel size  " << geometry.voxel_size << (geometry.unit.empty() ? "" : " ") << geometry.unit << '\n';
  }
  if (const auto& tuning = quality.tuning) {
    out << "noise       " << tuning->noise << '\n';
    out << "weights     --alpha1 " << tuning->alpha1 << " --alpha2 " << tuning->alpha2 << '\n';
  }
  if (quality.rmse) out << "RMS error   " << *quality.rmse << '\n';
  if (quality.isnr) out << "ISNR        " << std::fixed << *quality.isnr << " dB\n";
  return out.str();
}

std::string json_report(const Outcome& outcome, const Quality& quality, const Geometry& geometry) {
  std::ostringstream out;
  const auto add_number = [&](std::string_view key, std::optional<double> value) {
    if (value) out << ", " << std::quoted(key) << ": " << (std::isfinite(*value) ? exact_text(*value) : "null");
  };
  out << R"({"status": )" << std::quoted(outcome.status);
  out << R"(, "method": )" << std::quoted(outcome.method);
  out << R"(, "iterations": )" << outcome.iterations;
  add_number("seconds", outcome.seconds);
  add_number("objective", outcome.objective);
  add_number("residual", outcome.residual);
  add_number("gap", outcome.gap);
  if (const auto& tuning = quality.tuning) {
    add_number("noise", tuning->noise);
    add_number("alpha1", tuning->alpha1);
    add_number("alpha2", tuning->alpha2);
  }
  add_number("isnr", quality.isnr);
  add_number("rmse", quality.rmse);
  if (!geometry.axes.empty()) {
    out << R"(, "axes": )" << std::quoted(geometry.axes) << R"(, "shape": [)" << geometry.shape;
    out << R"(], "voxel_size": [)" << geometry.voxel_size << ']';
  }
  if (!geometry.unit.empty()) out << R"(, "unit": )" << std::quoted(geometry.unit);
  out << "}\n";
  return out.str();
}

std::string trace_line(std::int64_t iteration, double seconds, double residual, const Quality& quality) {
  const auto cell = [](std::optional<double> value) { return value ? "," + exact_text(*value) : ","; };
  return std::to_string(iteration) + cell(seconds) + cell(residual) + cell(quality.isnr) + cell(quality.rmse) + "\n";
}

}  // namespace denoise
