// What must hold for any bytes at all. The fuzzer and the mutation test share it.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "denoise/formats.hpp"
#include "denoise/image_file.hpp"
#include "denoise/orientation.hpp"
#include "denoise/pfm.hpp"
#include "denoise/stack_notes.hpp"

enum class Verdict { refused, accepted, contract_broken };

/// A refusal to save is allowed, since it loses nothing.
inline bool saves_its_pages(const denoise::Image& image) {
  std::string saved;
  try {
    saved = denoise::encode_tiff(image);
  } catch (const std::invalid_argument&) {
    return true;
  }
  return denoise::decode_tiff(saved).pixels.size() == image.pixels.size();
}

/// An image is either refused by `std::invalid_argument`, or is whole and finite. A PFM or an array also survives
/// being saved, and a TIFF keeps its pages.
inline Verdict judge_parsers(std::string_view bytes) {
  using namespace denoise;
  const int orientation = exif_orientation(bytes);
  if (orientation < 1 || orientation > 8) return Verdict::contract_broken;
  const std::vector<TiffFacts> pages(3, {.samples_per_page = 15});
  for (const auto& notes : {imagej_notes(bytes, pages[0]), ome_notes(bytes, pages, {}), tifffile_notes(bytes, pages[0]),
                            metamorph_notes(bytes, pages[0])}) {
    if (notes && !std::isfinite(notes->pixel_size.depth)) return Verdict::contract_broken;
  }
  Image image;
  try {
    image = decode_image(bytes, {.available = 1e6, .per_sample = 100, .per_voxel = 100});
  } catch (const std::invalid_argument&) {
    return Verdict::refused;
  }
  const Eigen::Index area = image.rows * image.cols * image.pages;
  const bool whole = area > 0 && image.channels > 0 && image.pixels.size() == area * image.channels &&
                     (!image.has_alpha() || image.alpha.size() == area);
  const bool sound = whole && image.pixels.allFinite() && image.alpha.allFinite() &&
                     (!is_pfm(bytes) || decode_pfm(encode_pfm(image)).pixels == image.pixels) &&
                     (!is_npy(bytes) || decode_npy(encode_npy(image)).pixels == image.pixels) &&
                     (image.pages == 1 || !is_tiff(bytes) || saves_its_pages(image));
  return sound ? Verdict::accepted : Verdict::contract_broken;
}
