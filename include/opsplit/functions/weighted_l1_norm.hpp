#pragma once

#include <utility>

#include "opsplit/functions/absolute.hpp"
#include "opsplit/functions/entrywise.hpp"

namespace opsplit {

/// sum w[i] |x[i]|.
template <detail::ParameterArgument W>
auto l1_norm(W&& weights) {
  return detail::entrywise(detail::scalar::Absolute{}, detail::as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
