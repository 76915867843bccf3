#include "image_file.hpp"

#include <cctype>
#include <stdexcept>
#include <string>

#include "files.hpp"
#include "pfm.hpp"
#include "png.hpp"

namespace denoise {
namespace {

enum class Format { png, pfm };

Format format_for(const std::filesystem::path& path, const Image& image) {
  std::string extension = path.extension().string();
  for (char& letter : extension) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  if (extension == ".png") return Format::png;

  const std::string refusal = "cannot write " + path.string() + ": ";
  if (extension != ".pfm") throw std::invalid_argument(refusal + "the name must end in .png or .pfm");
  if (image.has_alpha() && image.alpha.minCoeff() < 1) {
    throw std::invalid_argument(refusal + "PFM cannot hold the image's transparency; use .png");
  }
  return Format::pfm;
}

}  // namespace

Image read_image(const std::filesystem::path& path) try {
  const std::string bytes = read_file(path);
  if (is_png(bytes)) return decode_png(bytes);
  if (is_pfm(bytes)) return decode_pfm(bytes);
  throw std::invalid_argument(bytes.empty() ? "the file is empty" : "not a PNG or PFM image");
} catch (const std::invalid_argument& cause) {
  throw std::invalid_argument("cannot read " + path.string() + ": " + cause.what());
}

void require_writable_image(const std::filesystem::path& path, const Image& image) {
  format_for(path, image);
  require_writable(path);
}

void write_image(const std::filesystem::path& path, const Image& image) {
  write_file(path, format_for(path, image) == Format::png ? encode_png(image) : encode_pfm(image));
}

}  // namespace denoise
