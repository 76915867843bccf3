// Whole solves of each spelling of some models against the usual one, with no method given, at 1e-3 and on one thread.
//
//     spellings FOLDER [SIDE [CHANNELS]]
//
// The image is the middle of FOLDER/paper/noisy.pfm, which has 256x256x3 samples.
#include "support/spellings.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <exception>
#include <iostream>
#include <string>
#include <vector>

#include "denoise/files.hpp"
#include "denoise/pfm.hpp"
#include "support/threads.hpp"

namespace {

using namespace opsplit;

Eigen::VectorXd middle_of(const denoise::Image& image, const Grid& grid) {
  const Index side = grid.shape[0];
  const Index margin = (image.rows - side) / 2;
  if (margin < 0 || grid.channels > image.channels) throw InvalidArgument("the image is not that large");
  Eigen::VectorXd part(grid.size());
  for (Index i = 0; i < part.size(); ++i)
    part[i] = image.pixels[image.index(margin + i % side, margin + i / side % side, i / side / side)];
  return part;
}

/// The spellings take turns, and each keeps its least processor time.
void compare(const std::vector<Spelling>& family) {
  std::vector<Spelling::Outcome> outcomes(family.size());
  std::vector<double> seconds(family.size(), HUGE_VAL);
  for (int round = 0; round < 3; ++round) {
    for (std::size_t i = 0; i < family.size(); ++i) {
      const std::clock_t start = std::clock();
      outcomes[i] = family[i].solve({.tolerance = 1e-3, .time_limit = 20});
      seconds[i] = std::min(seconds[i], static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
  }
  for (std::size_t i = 0; i < family.size(); ++i) {
    const auto& [report, image] = outcomes[i];
    std::printf("| %s%s | %td | %.4f | %.2f | %.0e | %s: %s |\n", i == 0 ? "" : "… ", family[i].name.c_str(),
                report.iterations, seconds[i], seconds[i] / seconds[0],
                (image - outcomes[0].image).norm() / std::sqrt(static_cast<double>(image.size())),
                std::string(to_string(report.status)).c_str(), report.strategy.c_str());
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) {
    std::cerr << "usage: spellings FOLDER [SIDE [CHANNELS]]\n";
    return 2;
  }
  const Index side = argc > 2 ? std::stol(argv[2]) : 96;
  const Grid grid{.shape = {side, side}, .channels = argc > 3 ? std::stol(argv[3]) : 1};
  const denoise::Image noisy = denoise::decode_pfm(denoise::read_file(std::string(argv[1]) + "/paper/noisy.pfm"));
  Seeded random(1);
  const Threads one(1);
  std::printf("| Spelling | Iterations | Seconds | Ratio | RMS difference | Course |\n|---|---|---|---|---|---|\n");
  for (const auto& family : Spellings(grid, middle_of(noisy, grid), random).all()) compare(family);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
