#pragma once

// Norms and penalties.

#include "opsplit/functions/cubed_l2_norm.hpp"
#include "opsplit/functions/elastic_net.hpp"
#include "opsplit/functions/group_norm.hpp"
#include "opsplit/functions/huber.hpp"
#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/functions/l2_norm.hpp"
#include "opsplit/functions/largest_entry.hpp"
#include "opsplit/functions/linf_norm.hpp"
#include "opsplit/functions/log_sum_exp.hpp"
#include "opsplit/functions/matrix_norms.hpp"
#include "opsplit/functions/negative_log_det.hpp"
#include "opsplit/functions/powers.hpp"
#include "opsplit/functions/quantile.hpp"
#include "opsplit/functions/sorted_l1_norm.hpp"
#include "opsplit/functions/sparse_group_norm.hpp"
#include "opsplit/functions/squared_l2_norm.hpp"
#include "opsplit/functions/sum_of_largest.hpp"
#include "opsplit/functions/total_variation_1d.hpp"
#include "opsplit/functions/uneven_group_norm.hpp"
#include "opsplit/functions/weighted_l1_norm.hpp"
