// tifffile's description is JSON with the array's shape and perhaps its axes, or in old files `shape=(...)`.
#include <algorithm>
#include <cctype>

#include "array_view.hpp"
#include "python_literal.hpp"
#include "stack_notes.hpp"

namespace denoise {
namespace {

/// In our letters: a sequence and a repeated Z are unknown, and what else tifffile names is kept apart as channels are.
std::vector<Axis> named_axes(const std::vector<std::ptrdiff_t>& shape, std::string names) {
  if (names.size() != shape.size()) names.assign(shape.size(), 'Q');
  std::vector<Axis> axes;
  for (const char letter : names) {
    const auto name = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
    const bool repeats = name != 'T' && length_along(axes, name, -1) >= 0;
    const bool known = std::string_view("XYZTSQI").find(name) != std::string_view::npos;
    axes.push_back({!known ? 'C' : repeats || name == 'I' ? 'Q' : name, shape[axes.size()]});
  }
  return axes;
}

}  // namespace

std::optional<StackNotes> tifffile_notes(std::string_view description, const TiffFacts& facts) {
  // Python writes numbers that JSON lacks.
  auto json = nlohmann::json::parse(replace_all(replace_all(description, "NaN", "0"), "Infinity", "0"), nullptr, false);
  if (!json.is_object()) json = nlohmann::json::object();
  if (description.starts_with("shape=")) json["shape"] = parse_python(std::string(description.substr(6)));
  const auto shape = as_shape(json["shape"]);
  if (!shape) return std::nullopt;

  StackNotes notes{
      .unlisted = Unlisted::perhaps, .pixel_size = facts.pixel_size, .description = std::string(description)};
  Stack& stack = notes.stack = notes.axes = named_axes(*shape, json["axes"].is_string() ? json["axes"] : "");
  const int page_rank = facts.samples_per_pixel > 1 ? 3 : 2;
  double samples = 1;
  std::string on_page;
  for (int axes = 0; !stack.empty() && (axes < page_rank || samples < facts.samples_per_page); ++axes) {
    samples *= static_cast<double>(stack.back().length);
    on_page.insert(0, 1, stack.back().name);
    stack.pop_back();
  }
  if (samples != facts.samples_per_page) return std::nullopt;  // Left over from before a crop, say.

  // Where no axis is called Z, the last before a page's is taken for it, unless it is known to be something else.
  if (!stack.empty() && stack.back().name == 'Q' && length_along(notes.axes, 'Z', -1) < 0) {
    notes.axes[stack.size() - 1].name = stack.back().name = 'Z';
  }
  for (Axis& axis : stack) axis.name = is_in_picture(axis.name) ? 'C' : axis.name;
  const bool names_picture = length_along(notes.axes, 'X', 0) + length_along(notes.axes, 'Y', 0) > 0;
  const bool as_laid_out = std::ranges::count(std::array{"YX", "YXS", "SYX", "QYX", "YXQ"}, on_page) > 0 &&
                           length_along(notes.axes, 'X') == facts.format[0] &&
                           length_along(notes.axes, 'Y') == facts.format[1];
  notes.presumes_alpha = !names_picture || length_along(notes.axes, 'S', 0) == 0;
  if (!names_picture || as_laid_out) notes.axes.clear();
  if (json["truncated"] == true) {
    notes.unlisted = Unlisted::always;
    notes.description = replace_all(description, R"("truncated": true)", R"("truncated": false)");
    if (notes.description == description) notes.description.clear();
  }
  return notes;
}

std::string tifffile_description(const std::vector<Axis>& axes) {
  return R"({"shape": [)" + lengths_text(axes) + R"(], "axes": ")" + names_of(axes) + R"("})";
}

}  // namespace denoise
