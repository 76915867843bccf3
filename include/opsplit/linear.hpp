#pragma once

// All linear operators.

#include "opsplit/linear/adjoint.hpp"
#include "opsplit/linear/blocks.hpp"
#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/convolution.hpp"
#include "opsplit/linear/derivatives.hpp"
#include "opsplit/linear/diagonal.hpp"
#include "opsplit/linear/differences.hpp"
#include "opsplit/linear/fft_convolution.hpp"
#include "opsplit/linear/identity.hpp"
#include "opsplit/linear/incidence.hpp"
#include "opsplit/linear/kronecker.hpp"
#include "opsplit/linear/linear_operator.hpp"
#include "opsplit/linear/matrix.hpp"
#include "opsplit/linear/multiple.hpp"
#include "opsplit/linear/norm_bound.hpp"
#include "opsplit/linear/selection.hpp"
#include "opsplit/linear/spectrum.hpp"
#include "opsplit/linear/sum.hpp"
#include "opsplit/linear/transforms.hpp"
#include "opsplit/linear/wavelet.hpp"
