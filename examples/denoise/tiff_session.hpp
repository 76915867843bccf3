#pragma once

#include <tiffio.h>

#include <algorithm>
#include <array>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace denoise {

/// Throws `std::invalid_argument` for a file that is not `supported`.
inline void require_tiff(bool supported, const std::string& otherwise) {
  if (!supported) throw std::invalid_argument("the TIFF " + otherwise);
}

/// A TIFF file in memory, open in libtiff. Turns its errors into exceptions.
class TiffSession {
 public:
  /// `mode` is that of `TIFFOpen`. `bytes` must outlive this. No allocation by libtiff exceeds `memory` bytes.
  TiffSession(std::string_view bytes, const char* mode, double memory) : bytes_(bytes) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                               TIFFOpenOptionsFree);
    if (!options) throw std::bad_alloc();
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), note_error, this);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), note_warning, this);
    if (memory < static_cast<double>(TIFF_TMSIZE_T_MAX)) {
      TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), static_cast<tmsize_t>(memory));
    }
    tiff_.reset(TIFFClientOpenExt(
        "TIFF", mode, this, read, write, seek, [](thandle_t) { return 0; },
        [](thandle_t self) -> toff_t { return of(self).bytes_.size(); }, nullptr, nullptr, options.get()));
    check(tiff_ != nullptr);
  }
  TiffSession(const TiffSession&) = delete;
  TiffSession& operator=(const TiffSession&) = delete;
  ~TiffSession() = default;

  TIFF* get() const { return tiff_.get(); }
  bool made_up_pixels() const { return made_up_pixels_; }
  bool is_planar() const { return field<std::uint16_t>(TIFFTAG_PLANARCONFIG, 0) == PLANARCONFIG_SEPARATE; }

  /// From now on libtiff reads so many bytes beyond where it asks, and so finds a page that no directory lists.
  void shift_reads(toff_t bytes) { shift_ = bytes; }

  /// Throws `std::invalid_argument` with libtiff's last error unless a call `succeeded`.
  void check(bool succeeded) const {
    const std::string cause = truncated_ ? "the file is truncated" : error_.data();
    if (!succeeded) throw std::invalid_argument("bad TIFF data: " + cause);
  }

  /// `Value` must be the type that libtiff documents for the tag.
  template <class Value>
  Value field(ttag_t tag, Value absent) const {
    TIFFGetField(get(), tag, &absent);
    return absent;
  }

  template <class... Values>
  void set(ttag_t tag, Values... values) {
    check(TIFFSetField(get(), tag, values...) == 1);
  }

  /// Ends the session, and returns the file that was written.
  std::string finish() {
    check(TIFFFlush(get()) == 1);
    tiff_.reset();
    return std::move(written_);
  }

 private:
  static TiffSession& of(void* self) { return *static_cast<TiffSession*>(self); }

  static tmsize_t read(thandle_t handle, void* out, tmsize_t count) {
    TiffSession& self = of(handle);
    const auto wanted = static_cast<std::size_t>(count);
    const std::size_t start = std::min<toff_t>(self.position_ + self.shift_, self.bytes_.size());
    const std::size_t copied = self.bytes_.copy(static_cast<char*>(out), wanted, start);
    self.position_ += copied;
    self.truncated_ = self.truncated_ || (copied < wanted && !self.bytes_.empty());
    return static_cast<tmsize_t>(copied);
  }

  static tmsize_t write(thandle_t handle, void* data, tmsize_t count) try {
    TiffSession& self = of(handle);
    const auto size = static_cast<std::size_t>(count);
    if (self.position_ > self.written_.size()) self.written_.resize(self.position_);
    self.bytes_ = self.written_.replace(self.position_, size, static_cast<const char*>(data), size);
    self.position_ += size;
    return count;
  } catch (const std::bad_alloc&) {
    return -1;
  }

  static toff_t seek(thandle_t handle, toff_t offset, int from) {
    TiffSession& self = of(handle);
    return self.position_ = offset + (from == SEEK_CUR ? self.position_ : from == SEEK_END ? self.bytes_.size() : 0);
  }

  static int note_error(TIFF*, void* self, const char* /*module*/, const char* format, va_list arguments) {
    std::vsnprintf(of(self).error_.data(), of(self).error_.size(), format, arguments);
    return 1;
  }

  /// libjpeg only warns when it makes up pixels for damaged data. Other warnings concern tags that are not used here.
  static int note_warning(TIFF* tiff, void* self, const char* module, const char* format, va_list arguments) {
    if (module == nullptr || std::string_view(module) != "JPEGLib") return 1;
    note_error(tiff, self, module, format, arguments);
    const std::string_view message = of(self).error_.data();
    const bool damaged = message.starts_with("Corrupt") || message.starts_with("Premature");
    if (damaged && message.find("extraneous") == std::string_view::npos) of(self).made_up_pixels_ = true;
    return 1;
  }

  std::string written_;
  std::string_view bytes_;
  toff_t position_ = 0;
  toff_t shift_ = 0;
  bool truncated_ = false;
  bool made_up_pixels_ = false;
  std::array<char, 256> error_{"the file is damaged"};
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};  // Last, since closing may still write.
};

}  // namespace denoise
