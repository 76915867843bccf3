// ImageJ's description is lines of `key=value`. Channels run fastest, then slices, then frames.
#include <cmath>
#include <cstdint>

#include "length_units.hpp"
#include "number_text.hpp"
#include "stack_notes.hpp"

namespace denoise {
namespace {

std::string_view imagej_value(std::string_view description, const std::string& key) {
  const std::size_t line = description.find('\n' + key + '=');
  if (line == std::string_view::npos) return {};
  description.remove_prefix(line + key.size() + 2);
  return trimmed(description.substr(0, description.find('\n')));
}

PixelSize imagej_pixel_size(std::string_view description, PixelSize size) {
  if (const std::string_view unit = imagej_value(description, "unit"); !unit.empty()) size.unit = metres_in(unit);
  const auto in_common_unit = [&](double length, const std::string& key) {
    const std::string_view unit = imagej_value(description, key);
    return converted_length(length, unit.empty() ? size.unit : metres_in(unit), size.unit);
  };
  size.height = in_common_unit(size.height, "yunit");
  const bool omits_one = !imagej_value(description, "unit").empty() && !imagej_value(description, "slices").empty();
  const double spacing = parse_number<double>(imagej_value(description, "spacing")).value_or(omits_one ? 1 : 0);
  size.depth = in_common_unit(std::abs(spacing), "zunit");
  return size;
}

}  // namespace

bool is_imagej(std::string_view description) {
  return description.starts_with("ImageJ=") || description.starts_with("SCIFIO=");
}

std::optional<StackNotes> imagej_notes(std::string_view description, const TiffFacts& facts) {
  if (!is_imagej(description)) return std::nullopt;
  const auto count = [&](const std::string& key) -> std::ptrdiff_t {
    return parse_number<std::uint32_t>(imagej_value(description, key)).value_or(1);
  };
  StackNotes notes{.stack = {{'T', count("frames")}, {'Z', count("slices")}, {'C', count("channels")}},
                   .unlisted = Unlisted::perhaps,
                   .pixel_size = imagej_pixel_size(description, facts.pixel_size),
                   .description = std::string(description)};
  std::erase_if(notes.stack, [](const Axis& axis) { return axis.length <= 1; });
  const std::ptrdiff_t images = count("images");
  if (images > 1 && notes.stack.empty()) notes.stack = {{'Z', images}};
  // Some writers count a pixel's samples among the channels.
  if (images > 0 && page_count(notes.stack) > static_cast<double>(images)) {
    std::erase(notes.stack, Axis{'C', facts.samples_per_pixel});
  }
  if (images > 1 && page_count(notes.stack) != static_cast<double>(images)) {
    notes.stack = {{'Z', images}};
    notes.obstacle = "has an ImageJ description whose channels, slices and frames do not make up its images";
  }
  return notes;
}

std::string imagej_without_stack(std::string description) {
  for (const char* key : {"\nimages=", "\nchannels=", "\nslices=", "\nframes=", "\nhyperstack="}) {
    const std::size_t at = std::min(description.find(key), description.size());
    description.erase(at, description.find('\n', at + 1) - at);
  }
  return description;
}

std::string imagej_description(const Stack& stack, const PixelSize& size) {
  std::string text = "ImageJ=1.11a\nimages=" + std::to_string(std::llround(page_count(stack))) + '\n';
  for (const auto& [name, length] : stack) {
    text += (name == 'T' ? "frames=" : name == 'Z' ? "slices=" : "channels=") + std::to_string(length) + '\n';
  }
  if (const std::string unit = unit_name(size.unit); !unit.empty()) text += "unit=" + unit + '\n';
  return text + "spacing=" + exact_text(size.depth) + '\n';
}

}  // namespace denoise
