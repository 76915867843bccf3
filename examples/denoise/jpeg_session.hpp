#pragma once

#include <array>
#include <csetjmp>
#include <cstdio>
#include <stdexcept>
#include <string>

// libjpeg's headers need <cstdio> first, and each other in this order.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

namespace denoise {

/// Owns libjpeg's state for one file, and turns its errors into exceptions.
template <class State>
class JpegSession {
 public:
  JpegSession() {
    state_.err = jpeg_std_error(&errors_);
    state_.client_data = this;
    errors_.error_exit = fail;
    errors_.emit_message = warn;
  }
  JpegSession(const JpegSession&) = delete;
  JpegSession& operator=(const JpegSession&) = delete;
  ~JpegSession() { jpeg_destroy(reinterpret_cast<j_common_ptr>(&state_)); }

  /// Runs `calls(state)`, and throws `std::invalid_argument` if libjpeg reports an error. It does so by `longjmp`, so
  /// `calls` must not hold an object with a destructor while it calls libjpeg.
  template <class Calls>
  void run(const Calls& calls) {
    if (setjmp(on_error_) != 0) {
      throw std::invalid_argument(std::string("bad JPEG data: ") +
                                  (errors_.msg_code == JWRN_JPEG_EOF ? "the file is truncated" : message_.data()));
    }
    calls(state_);
  }

 private:
  static void fail(j_common_ptr state) {
    auto& self = *static_cast<JpegSession*>(state->client_data);
    state->err->format_message(state, self.message_.data());
    std::longjmp(self.on_error_, 1);
  }

  /// libjpeg only warns when it makes up pixels for missing data. Those listed are the warnings that lose none.
  static void warn(j_common_ptr state, int level) {
    const int code = state->err->msg_code;
    const bool harmless = code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR || code == JWRN_ADOBE_XFORM ||
                          code == JWRN_NOT_SEQUENTIAL || code == JWRN_BOGUS_ICC;
    if (level < 0 && !harmless) fail(state);
  }

  State state_{};
  jpeg_error_mgr errors_{};
  std::jmp_buf on_error_{};
  std::array<char, JMSG_LENGTH_MAX> message_{};
};

}  // namespace denoise
