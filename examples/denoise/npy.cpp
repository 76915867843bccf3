// NumPy's array file: a signature, a version, the header's length, a Python dictionary, and then the entries.
#include <algorithm>
#include <array>
#include <bit>
#include <stdexcept>

#include "array_view.hpp"
#include "formats.hpp"
#include "number_text.hpp"
#include "python_literal.hpp"
#include "sample_codec.hpp"

namespace denoise {
namespace {

constexpr std::string_view npy_signature = "\x93NUMPY";
constexpr std::string_view kind_letters = "uif";  // In the order of `SampleKind`.
constexpr char native_order = std::endian::native == std::endian::little ? '<' : '>';

void require_npy(bool sound, const std::string& otherwise) {
  if (!sound) throw std::invalid_argument("the NPY " + otherwise);
}

/// Removes all that precedes the entries from `rest`, and returns the dictionary.
std::string_view take_npy_header(std::string_view& rest) {
  const auto take = [&](std::size_t count) {
    require_npy(rest.size() >= count, "header is truncated");
    const std::string_view taken = rest.substr(0, count);
    rest.remove_prefix(count);
    return taken;
  };
  const int version = static_cast<unsigned char>(take(npy_signature.size() + 2)[npy_signature.size()]);
  if (version < 1 || version > 3) throw std::invalid_argument("NPY version " + std::to_string(version) + " is unknown");
  std::size_t length = 0;
  for (unsigned shift = 0; const char byte : take(version == 1 ? 2 : 4)) {
    length |= std::size_t{static_cast<unsigned char>(byte)} << shift;
    shift += 8;
  }
  return take(length);
}

struct NpyType {
  SampleKind kind;
  int bits;
  bool swapped;
};

/// From a text such as `'<f4'`.
NpyType npy_type(const nlohmann::json& value) {
  require_npy(!value.is_array(), "array holds records; save one field of them");
  const std::string code = value.is_string() ? value : "";
  require_npy(code.size() >= 2 && code.find_first_of("<>|=") == 0, "header has no valid type");
  const std::size_t kind = kind_letters.find(code[1]);
  const int bits = 8 * parse_number<std::uint8_t>(code.substr(2)).value_or(0);
  require_npy(
      kind != std::string_view::npos && has_codec(static_cast<SampleKind>(kind), bits),
      "array has the type '" + code.substr(0, 8) + "', not integers or floats of up to 64 bits; convert it first");
  return {static_cast<SampleKind>(kind), bits, code.find_first_of("<>") == 0 && code[0] != native_order};
}

std::vector<Axis> npy_axes(const nlohmann::json& value) {
  const auto shape = as_shape(value);
  require_npy(shape.has_value(), "header has no valid shape");
  require_npy(!shape->empty(), "array is a single number, with no axes");
  const std::string names =
      std::string(shape->size(), 'Q') + (shape->size() > 2 && shape->back() <= 4 ? "ZYXS" : "ZYX");
  std::vector<Axis> axes;
  for (const Eigen::Index length : *shape) axes.push_back({names[names.size() - shape->size() + axes.size()], length});
  return axes;
}

}  // namespace

bool is_npy(std::string_view bytes) { return bytes.starts_with(npy_signature); }

Image decode_npy(std::string_view bytes, const Budget& budget) {
  nlohmann::json header = parse_python(std::string(take_npy_header(bytes)));
  require_npy(header.is_object(), "header is no dictionary");
  const NpyType type = npy_type(header["descr"]);
  require_npy(header["fortran_order"].is_boolean(), "header has no valid order");
  Image image = image_for_array(npy_axes(header["shape"]), budget);
  image.encoding.kind = type.kind;
  image.encoding.bit_depth = type.bits;
  image.encoding.fortran_order = header["fortran_order"];
  image.encoding.is_multiband = image.channels != 3;

  const SampleCodec codec = codec_for(type.kind, type.bits);
  const std::size_t size = codec.size * static_cast<std::size_t>(image.pixels.size());
  const std::string fault = bytes.size() < size ? "data is truncated: " : "data is longer than its header says: ";
  require_npy(bytes.size() == size, fault + std::to_string(bytes.size()) + " bytes, not " + std::to_string(size));
  std::array<char, 8> entry{};
  for_each_entry(image, [&](double& sample) {
    bytes.remove_prefix(bytes.copy(entry.data(), codec.size));
    if (type.swapped) std::reverse(entry.data(), entry.data() + codec.size);
    sample = codec.load(entry.data());
  });
  require_finite(image);
  return image;
}

std::string encode_npy(const Image& image) {
  constexpr std::size_t alignment = 64;
  const Encoding& encoding = image.encoding;
  const SampleCodec codec = codec_for(encoding.kind, encoding.bit_depth);
  const std::vector<Axis> axes = array_axes(image);
  std::string header = std::string("{'descr': '") + (codec.size == 1 ? '|' : native_order) +
                       kind_letters[static_cast<std::size_t>(encoding.kind)] + std::to_string(codec.size) +
                       "', 'fortran_order': " + (encoding.fortran_order ? "True" : "False") + ", 'shape': (" +
                       lengths_text(axes) + (axes.size() == 1 ? ",), }" : "), }");
  header.append(alignment - 1 - (npy_signature.size() + 4 + header.size()) % alignment, ' ') += '\n';

  std::string bytes = std::string(npy_signature) + '\1' + '\0' + static_cast<char>(header.size() % 256) +
                      static_cast<char>(header.size() / 256) + header;
  std::size_t position = bytes.size();
  bytes.resize(position + codec.size * static_cast<std::size_t>(image.pixels.size() + image.alpha.size()));
  for_each_entry(image, [&](double sample) {
    codec.store(sample, &bytes[position]);
    position += codec.size;
  });
  return bytes;
}

}  // namespace denoise
