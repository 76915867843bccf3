#pragma once

#include <algorithm>
#include <cstdint>
#include <map>

#include "length_units.hpp"
#include "number_text.hpp"
#include "stack_notes.hpp"
#include "tiff_session.hpp"
#include "tiff_tags.hpp"

namespace denoise {

/// Where the pages of one of a TIFF's series are, and what they mean.
struct TiffStack : StackNotes {
  bool is_described = false;             ///< By a scientific program, so that the numbers are measurements.
  std::vector<std::uint64_t> offsets{};  ///< Of the `directories`.
  std::uint64_t page_stride = 0;  ///< The bytes from page to page behind one directory, or 0 if each has its own.
};

inline TiffFacts facts_of(const TiffSession& tiff, std::string_view file) {
  const auto size = [&](ttag_t tag) {
    const double resolution = tiff.field<float>(tag, 0);
    return resolution > 0 ? converted_length(1 / resolution, 1, 1) : 0;
  };
  const auto unit = tiff.field<std::uint16_t>(TIFFTAG_RESOLUTIONUNIT, RESUNIT_INCH);
  const double metres = unit == RESUNIT_INCH ? inch : unit == RESUNIT_CENTIMETER ? centimetre : 0;
  const auto wide = [&](ttag_t tag, std::uint32_t absent) { return tiff.field(tag, absent); };
  const auto narrow = [&](ttag_t tag) { return tiff.field<std::uint16_t>(tag, 1); };
  const std::uint16_t samples = narrow(TIFFTAG_SAMPLESPERPIXEL);
  const std::uint32_t reduced = wide(TIFFTAG_SUBFILETYPE, 0) & FILETYPE_REDUCEDIMAGE;
  const std::uint64_t offset = TIFFCurrentDirOffset(tiff.get());
  const std::string first = tiff.field<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
  std::string_view last = TiffTags(file, offset).bytes_of(TIFFTAG_IMAGEDESCRIPTION);
  last = last.substr(0, last.find('\0'));
  return {.samples_per_pixel = samples,
          .samples_per_page = 1.0 * samples * wide(TIFFTAG_IMAGEWIDTH, 0) * wide(TIFFTAG_IMAGELENGTH, 0),
          .pixel_size = {size(TIFFTAG_XRESOLUTION), size(TIFFTAG_YRESOLUTION), 0, metres},
          .is_thumbnail = reduced != 0,
          .offset = offset,
          .format = {wide(TIFFTAG_IMAGEWIDTH, 0), wide(TIFFTAG_IMAGELENGTH, 0), wide(TIFFTAG_IMAGEDEPTH, 1), reduced,
                     samples, narrow(TIFFTAG_BITSPERSAMPLE), narrow(TIFFTAG_SAMPLEFORMAT), narrow(TIFFTAG_PHOTOMETRIC)},
          .descriptions = {first, std::string(last == first ? "" : last)}};
}

inline std::optional<StackNotes> described_by(const TiffFacts& facts, const auto& read) {
  const std::optional<StackNotes> notes = read(facts.descriptions[0], facts);
  return notes || facts.descriptions[1].empty() ? notes : read(facts.descriptions[1], facts);
}

/// The directories of each series. One joins the latest of its format, unless tifffile says that another begins.
inline std::vector<std::vector<std::size_t>> series_in(const std::vector<TiffFacts>& directories) {
  std::vector<std::vector<std::size_t>> all;
  std::map<decltype(TiffFacts::format), std::pair<std::size_t, double>> latest;  // With the pages that it still takes.
  for (std::size_t i = 0; i < directories.size(); ++i) {
    const StackNotes notes = described_by(directories[i], tifffile_notes).value_or(StackNotes{});
    const bool is_array = page_count(notes.stack) > 1 || !notes.axes.empty();
    const bool is_whole = is_array && notes.unlisted == Unlisted::always;
    auto& [series, room] = latest[directories[i].format];
    if (room < 1 || is_whole || (is_array && directories[i].descriptions != directories[all[series][0]].descriptions)) {
      series = all.size();
      room = is_whole ? 1 : is_array ? page_count(notes.stack) : static_cast<double>(directories.size());
      all.emplace_back();
    }
    all[series].push_back(i);
    --room;
  }
  return all;
}

/// `ome` and the tags of MetaMorph and Zeiss concern only a series that begins the file.
inline std::optional<StackNotes> notes_of(const TiffFacts& facts, std::string_view file,
                                          const std::optional<StackNotes>& ome) {
  constexpr std::uint64_t zeiss_tag = 34412;
  auto metamorph = metamorph_notes(file, facts);
  if (metamorph && !metamorph->stack.empty()) return metamorph;
  for (const auto& notes : {described_by(facts, imagej_notes), ome, described_by(facts, tifffile_notes)}) {
    if (notes) return notes;
  }
  if (!TiffTags(file).find(zeiss_tag)) return metamorph;
  return StackNotes{.pixel_size = facts.pixel_size, .obstacle = "is a Zeiss LSM stack; convert it to OME-TIFF first"};
}

/// The bytes of the first page, if they lie uncompressed in one piece, and otherwise 0.
inline std::uint64_t plain_page_size(const TiffSession& tiff) {
  TIFF* const file = tiff.get();
  if (tiff.field<std::uint16_t>(TIFFTAG_COMPRESSION, 1) != COMPRESSION_NONE) return 0;
  const bool tiled = TIFFIsTiled(file) != 0;
  const std::uint32_t pieces = tiled ? TIFFNumberOfTiles(file) : TIFFNumberOfStrips(file);
  for (std::uint32_t i = 1; i < pieces; ++i) {
    const std::uint64_t step = TIFFGetStrileOffset(file, i) - TIFFGetStrileOffset(file, i - 1);
    if (step == 0 || step != TIFFGetStrileByteCount(file, i - 1)) return 0;
  }
  if (tiled) return TIFFTileSize64(file) * pieces;
  return TIFFVStripSize64(file, tiff.field<std::uint32_t>(TIFFTAG_IMAGELENGTH, 0)) *
         (tiff.is_planar() ? tiff.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1) : 1U);
}

/// For one directory that counts several pages: their distance, or 0 for a page that was split off a stack and still
/// carries its description. Such a file has no room for a second page.
inline std::uint64_t unlisted_stride(const TiffSession& tiff, const TiffFacts& facts, const StackNotes& notes,
                                     std::size_t file_size) {
  const std::uint64_t stride = plain_page_size(tiff);
  const double pages = page_count(notes.stack);
  const std::string subject = "has " + exact_text(pages) + " pages behind one directory";
  require_tiff(stride > 0 || notes.unlisted != Unlisted::always, subject + ", which are compressed or scattered");
  if (stride == 0) return 0;
  const double room = (static_cast<double>(file_size) - static_cast<double>(TIFFGetStrileOffset(tiff.get(), 0))) /
                      static_cast<double>(stride);
  const double description = static_cast<double>(facts.descriptions[0].size()) / static_cast<double>(stride);
  if (notes.unlisted == Unlisted::never) {
    require_tiff(room - description < pages, "lists one page of the " + exact_text(pages) + " that it describes");
    return 0;
  }
  if (notes.unlisted == Unlisted::perhaps && room < 2) return 0;
  require_tiff(room >= pages, subject + ", but the file is truncated");
  return stride;
}

/// For a file whose series no OME description places.
inline TiffStack listed_series(const TiffSession& tiff, std::string_view file,
                               const std::vector<TiffFacts>& directories, const std::optional<StackNotes>& ome,
                               const SeriesChoice& choice) {
  const auto all = series_in(directories);
  const std::size_t index = choice.among(all, [&](const auto& series) { return directories[series[0]].is_thumbnail; });
  const TiffFacts& first = directories[all[index][0]];
  tiff.check(TIFFSetSubDirectory(tiff.get(), first.offset) == 1);
  const auto notes = index == 0 ? notes_of(first, file, ome) : notes_of(first, {}, {});
  TiffStack found{notes.value_or(StackNotes{.pixel_size = first.pixel_size}), notes.has_value()};
  found.directories = all[index];
  found.series = {index, all.size()};

  const double described = page_count(found.stack);
  const auto listed = static_cast<double>(found.directories.size());
  if (described > 1 && listed == 1) found.page_stride = unlisted_stride(tiff, first, found, file.size());
  if (listed > 1 || found.page_stride > 0) require_tiff(found.obstacle.empty(), found.obstacle);
  require_tiff(described == 1 || listed == 1 || described == listed,
               "has " + exact_text(listed) + " pages, but describes " + exact_text(described));
  if (found.page_stride == 0 && (described != listed || !found.obstacle.empty())) {
    found.stack = listed > 1 ? Stack{{'Z', std::ssize(found.directories)}} : Stack{};
    found.axes.clear();
    found.description = is_imagej(found.description) ? imagej_without_stack(found.description) : "";
  }
  return found;
}

/// Throws `std::invalid_argument` unless each page of the series is found. Pages of one format that nothing describes
/// are the slices of one series. Starts at the first directory, and ends at that of the first page.
inline TiffStack survey_tiff(const TiffSession& tiff, std::string_view file, const SeriesChoice& choice) {
  std::vector<TiffFacts> directories{facts_of(tiff, file)};
  // DNG and most other raw formats keep the picture in a subdirectory.
  require_tiff(!directories[0].is_thumbnail || !TiffTags(file).find(TIFFTAG_SUBIFD),
               "begins with a thumbnail, as a camera's raw file does; convert it first");
  while (TIFFLastDirectory(tiff.get()) == 0) {
    tiff.check(TIFFReadDirectory(tiff.get()) == 1);
    directories.push_back(facts_of(tiff, file));
  }
  const auto ome = described_by(directories[0], [&](std::string_view description, const TiffFacts&) {
    return ome_notes(description, directories, choice);
  });
  auto pages = static_cast<std::size_t>(std::ranges::count(directories, false, &TiffFacts::is_thumbnail));
  if (ome && pages > 1) require_tiff(ome->obstacle.empty(), ome->obstacle);
  const bool by_ome =
      ome && ome->obstacle.empty() && (ome->series.count > 1 || ome->directories != std::vector<std::size_t>{0});
  TiffStack found = by_ome ? TiffStack{*ome, true} : listed_series(tiff, file, directories, ome, choice);
  for (const std::size_t i : found.directories) {
    require_tiff(directories[i].format == directories[found.directories[0]].format,
                 "has pages of different sizes or types in one OME image");
    found.offsets.push_back(directories[i].offset);
    if (!directories[i].is_thumbnail) --pages;
  }
  found.series.pages_left_out = pages;
  tiff.check(TIFFSetSubDirectory(tiff.get(), found.offsets[0]) == 1);
  require_tiff(tiff.field<std::uint32_t>(TIFFTAG_IMAGEDEPTH, 1) == 1,
               "is a volume in SGI's ImageDepth form; save it with a page for each slice");
  return found;
}

}  // namespace denoise
