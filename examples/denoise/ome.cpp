// OME's description is XML. Each `Image` is a series: `Pixels` gives its axes, and `TiffData` places its pages.
#include <algorithm>
#include <cstdint>
#include <map>
#include <pugixml.hpp>
#include <set>
#include <sstream>

#include "length_units.hpp"
#include "number_text.hpp"
#include "stack_notes.hpp"

namespace denoise {
namespace {

using pugi::xml_node;

/// The elements of this name in any namespace, among the children or else at the end of an XPath.
std::vector<xml_node> elements(xml_node from, const std::string& name, const std::string& path = "") {
  std::vector<xml_node> found;
  const std::string query = path + "*[local-name()='" + name + "']";
  for (const auto& hit : from.select_nodes(query.c_str())) found.push_back(hit.node());
  return found;
}

std::size_t ome_count(xml_node node, const std::string& name, std::size_t absent) {
  const auto count = parse_number<std::uint32_t>(node.attribute(name.c_str()).value());
  return count ? *count : absent;
}

PixelSize ome_pixel_size(xml_node pixels, const PixelSize& otherwise) {
  constexpr double micrometre = 1e-6;
  const auto length = [&](const std::string& name) {
    return converted_length(parse_number<double>(pixels.attribute(name.c_str()).value()).value_or(0),
                            metres_in(pixels.attribute((name + "Unit").c_str()).as_string("um")), micrometre);
  };
  const PixelSize size{length("PhysicalSizeX"), length("PhysicalSizeY"), length("PhysicalSizeZ"), micrometre};
  return size.is_known() ? size : otherwise;
}

struct OmeSeries {
  xml_node pixels;
  std::vector<xml_node> runs{};  ///< The `TiffData` that lie in this file.
  bool is_spread = false;        ///< Others do not.
};

/// The images that have pages in this file. It is known by its UUID, else by its name, else as the only one named.
std::vector<OmeSeries> ome_series(xml_node root, const std::string& file_name) {
  const auto file_of = [](xml_node run) {
    const xml_node uuid = run.find_child([](xml_node node) { return std::string_view(node.name()).ends_with("UUID"); });
    return std::pair(trimmed(uuid.child_value()), std::string_view(uuid.attribute("FileName").value()));
  };
  std::set<decltype(file_of({}))> files;
  for (const xml_node run : elements(root, "TiffData", "*/*/")) files.insert(file_of(run));
  const std::string_view own = root.attribute("UUID").value();
  const bool by_uuid = !own.empty() && std::ranges::any_of(files, [&](const auto& file) { return file.first == own; });
  const std::vector<xml_node> images = elements(root, "Pixels", "*[local-name()='Image']/");
  std::vector<OmeSeries> found;
  for (const xml_node pixels : images) {
    OmeSeries series{pixels};
    for (const xml_node run : elements(pixels, "TiffData")) {
      const auto [uuid, name] = file_of(run);
      const bool is_here =
          files.size() == 1 || (uuid.empty() && name.empty()) || (by_uuid ? uuid == own : name == file_name);
      if (is_here) series.runs.push_back(run);
      series.is_spread |= !is_here;
    }
    if (images.size() == 1 && files.empty()) series.runs.emplace_back();  // As an empty `TiffData`.
    if (!series.runs.empty()) found.push_back(series);
  }
  return found;
}

/// Finds the directory of each page, or returns the obstacle.
std::string place_ome_pages(const OmeSeries& series, std::size_t directories, StackNotes& notes) {
  constexpr const char* misplaced = "has an OME description that does not place each of its pages once";
  const double pages = page_count(notes.stack);
  std::map<double, std::size_t> places;
  std::set<std::size_t> used;
  for (const xml_node run : series.runs) {
    double page = 0;
    for (const auto& [name, length] : notes.stack) {
      const auto first = static_cast<double>(ome_count(run, std::string("First") + name, 0));
      if (first >= static_cast<double>(length)) return misplaced;
      page = page * static_cast<double>(length) + first;
    }
    const std::size_t start = ome_count(run, "IFD", 0);
    const std::size_t count = ome_count(run, "PlaneCount", run.attribute("IFD").empty() ? directories : 1);
    for (std::size_t i = start; i < std::min(start + count, directories) && page < pages; ++i) {
      if (!places.emplace(page++, i).second || !used.insert(i).second) return misplaced;
    }
  }
  for (const auto& [page, directory] : places) notes.directories.push_back(directory);
  if (static_cast<double>(places.size()) == pages) return {};
  if (series.is_spread) return "holds only part of its OME image, as one of several files does; export it as one file";
  return "has " + std::to_string(places.size()) + " of the " + exact_text(pages) +
         " pages that it describes, as after an acquisition that stopped early; export those that it has";
}

/// Makes the XML that of a file which holds this series alone, with its pages in order, and names no other file.
std::string ome_description(xml_node root, const OmeSeries& series, std::size_t pages) {
  root.remove_attribute("UUID");
  xml_node pixels = series.pixels;
  const std::vector<xml_node> runs = elements(pixels, "TiffData");
  for (xml_node run : runs) {
    run.remove_children();
    run.remove_attributes();
    run.append_attribute("IFD") = 0;
    run.append_attribute("PlaneCount") = pages;
    if (run != runs.front()) pixels.remove_child(run);
  }
  std::set<std::string> gone;
  std::vector<xml_node> others = elements(root, "Image");
  std::erase(others, pixels.parent());
  for (const xml_node external : elements(root, "External", "*/*[local-name()='FileAnnotation']/*/")) {
    others.push_back(external.parent().parent());
  }
  for (const xml_node other : std::set(others.begin(), others.end())) {
    gone.insert(other.attribute("ID").value());
    other.parent().remove_child(other);
  }
  for (const auto& hit : root.select_nodes(".//*[@ID and not(*) and contains(local-name(), 'Ref')]")) {
    if (gone.contains(hit.node().attribute("ID").value())) hit.parent().remove_child(hit.node());
  }
  std::ostringstream text;
  root.print(text << R"(<?xml version="1.0" encoding="UTF-8"?>)", "", pugi::format_raw);
  return text.str();
}

}  // namespace

std::optional<StackNotes> ome_notes(std::string_view description, std::span<const TiffFacts> directories,
                                    const SeriesChoice& choice) {
  pugi::xml_document document;
  const auto parsed = document.load_buffer(description.data(), description.size());
  if (elements(document, "OME").empty()) return std::nullopt;
  const xml_node root = document.document_element();
  StackNotes notes{.pixel_size = directories[0].pixel_size};
  const auto blocked = [&](const std::string& obstacle) { return notes.obstacle = obstacle, notes; };
  if (!parsed) return blocked(std::string("has an OME description that is no valid XML: ") + parsed.description());
  const std::vector<OmeSeries> all = ome_series(root, choice.file_name);
  if (all.empty()) return blocked("keeps its OME description or its pages in another file; export it as one file");

  const auto first_page = [&](const OmeSeries& series) -> const TiffFacts& {
    return directories[std::min(ome_count(series.runs[0], "IFD", 0), directories.size() - 1)];
  };
  notes.series = {choice.among(all, [&](const OmeSeries& one) { return first_page(one).is_thumbnail; }), all.size()};
  const OmeSeries& series = all[notes.series.index];
  notes.pixel_size = ome_pixel_size(series.pixels, first_page(series).pixel_size);
  const std::string_view order = series.pixels.attribute("DimensionOrder").value();  // The fastest first.
  if (!elements(root, "ModuloAlongZ", ".//").empty()) return blocked("folds another axis into Z, by OME's Modulo");
  if (!std::ranges::is_permutation(order, std::string_view("XYZCT"))) {
    return blocked("has no valid DimensionOrder in its OME description");
  }
  for (const char name : order) {
    const auto size = static_cast<std::ptrdiff_t>(ome_count(series.pixels, std::string("Size") + name, 1));
    const std::ptrdiff_t length = name == 'C' ? size / first_page(series).samples_per_pixel : size;
    if (name != 'X' && name != 'Y' && length > 1) notes.stack.insert(notes.stack.begin(), {name, length});
  }
  notes.obstacle = place_ome_pages(series, directories.size(), notes);
  notes.description = ome_description(root, series, notes.directories.size());
  notes.has_alpha_only_if_marked = true;
  return notes;
}

}  // namespace denoise
