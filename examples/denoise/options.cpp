#include "options.hpp"

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <iostream>
#include <map>
#include <stdexcept>
#include <type_traits>

#include "array_view.hpp"
#include "number_text.hpp"

namespace denoise {
namespace {

constexpr double scene_noise = 0.08;  // As in the paper.
constexpr int max_threads = 1024;     // Far more would abort inside the OpenMP runtime.

[[noreturn]] void refuse(const std::string& option, const std::string& expected, const std::string& text) {
  throw std::invalid_argument(option + " needs " + expected + ", not '" + text + "'");
}

/// Stricter than CLI11's own conversion, which accepts nan and reads 010 as 8.
template <class Number, class Target>
CLI::Option* add_number(CLI::App& app, const std::string& name, Target& target, int minimum, const std::string& help) {
  constexpr bool whole = std::is_integral_v<Number>;
  const auto store = [name, minimum, &target](const std::string& text) {
    const auto number = parse_number<Number>(text);
    if (!number || *number < static_cast<Number>(minimum)) {
      const std::string kind = whole ? "a whole number" : "a finite number (with a decimal point, no comma)";
      refuse(name, kind + " of at least " + std::to_string(minimum), text);
    }
    target = Number{*number};
  };
  return app.add_option_function<std::string>(name, store, help)->type_name(whole ? "N" : "X");
}

void add_weight_pair(CLI::App& app, const std::string& name, std::array<double, 2>& target, const std::string& help) {
  const auto store = [name, &target](const std::string& text) {
    const std::size_t comma = text.find(',');
    const auto vertical = parse_number<double>(text.substr(0, comma));
    const auto horizontal = parse_number<double>(comma == std::string::npos ? "" : text.substr(comma + 1));
    if (!vertical || !horizontal || *vertical < 0 || *horizontal < 0) {
      refuse(name, "two finite numbers of at least 0 (with decimal points), as in 1,0.5", text);
    }
    target = {*vertical, *horizontal};
  };
  app.add_option_function<std::string>(name, store, help)
      ->type_name("V,H")
      ->default_str(exact_text(target[0]) + "," + exact_text(target[1]));
}

template <class Enum>
void add_choice(CLI::App& app, const std::string& name, Enum& target, const std::map<std::string, Enum>& choices,
                const std::string& help) {
  std::string words;
  std::string default_word;
  for (const auto& [word, choice] : choices) {
    words += (words.empty() ? "" : "|") + word;
    if (choice == target) default_word = word;
  }
  const auto store = [name, choices, words, &target](const std::string& text) {
    if (!choices.contains(text)) refuse(name, "one of " + words, text);
    target = choices.at(text);
  };
  app.add_option_function<std::string>(name, store, help)->type_name(words)->default_str(default_word);
}

void add_path(CLI::App& app, const std::string& name, std::filesystem::path& target, const std::string& help) {
  const auto store = [name, &target](const std::string& text) {
    if (text.empty()) refuse(name, "a file name", text);
    target = text;
  };
  app.add_option_function<std::string>(name, store, help)->type_name("FILE");
}

void add_model_options(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Model");
  add_choice(app, "--model", settings.model,
             {{"ic", Model::ic}, {"mic", Model::mic}, {"tv", Model::tv}, {"tgv", Model::tgv}},
             "Infimal convolution, its modified form, total variation, or its generalisation");
  add_number<double>(app, "--alpha1", settings.alpha1, 0, "Weight of the first differences, on the scale 0 to 1")
      ->default_str(exact_text(settings.alpha1));
  add_number<double>(app, "--alpha2", settings.alpha2, 0, "Weight of the second differences")
      ->default_str(exact_text(settings.alpha2));
  add_weight_pair(app, "--omega1", settings.omega1, "Vertical and horizontal weights in the first norm");
  add_weight_pair(app, "--omega2", settings.omega2, "Vertical and horizontal weights in the second norm");
}

void add_solver_options(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Solver");
  add_choice(app, "--method", settings.method,
             {{"auto", Method::automatic},
              {"fb", Method::fb},
              {"fbf", Method::fbf},
              {"pdhg", Method::pdhg},
              {"admm", Method::admm},
              {"vs", Method::vs},
              {"ds", Method::ds}},
             "The paper's two methods, or one of the four that it compares with");
  add_choice(app, "--steps", settings.steps, {{"auto", Steps::automatic}, {"paper", Steps::paper}},
             "The library's steps, or the paper's equal constant ones");
  add_number<double>(app, "--tolerance", settings.tolerance, 0, "Stop at this residual; 0 runs to a limit");
  add_number<double>(app, "--gap-tolerance", settings.gap_tolerance, 0, "Stop at this duality gap");
  add_number<std::int64_t>(app, "--max-iterations", settings.max_iterations, 1, "Give up after so many iterations");
  add_number<double>(app, "--time-limit", settings.time_limit, 0, "Give up after so many seconds");
  add_choice(app, "--precision", settings.precision, {{"float", Precision::float32}, {"double", Precision::float64}},
             "The arithmetic of the solve");
  add_number<int>(app, "--threads", settings.threads, 1, "Number of threads");
}

}  // namespace

std::optional<Options> parse_options(int argc, const char* const* argv) {
  Options options;
  CLI::App app("Removes noise from a PNG, JPEG, TIFF, PFM or NPY image or stack.", "denoise");
  app.footer("Exit status: 0 if converged or the tolerance is 0; 1 if stopped earlier; 2 for bad input.");
  add_path(app, "input", options.input, "The noisy image; without it, a built-in scene with noise");
  add_path(app, "-o,--output", options.output, "Write the result, as .png, .jpg, .tif, .pfm or .npy");
  add_path(app, "--comparison", options.comparison, "Write the noisy image and the result side by side");
  app.add_flag("--json", options.json, "Report as one JSON object");
  app.add_flag("--quiet", options.quiet, "No progress, and no report other than --json");
  app.add_option("--axes", options.axes, "What the input's axes are, as in TZYX or YXC")->type_name("LETTERS");
  add_number<std::size_t>(app, "--series", options.series, 0, "Which of the input's series to read, counted from 0");
  add_model_options(app, options.settings);
  app.add_flag("--auto", options.auto_weights, "Estimate the noise, and scale the weights to it");
  add_solver_options(app, options.settings);
  app.option_defaults()->group("Measuring");
  add_number<double>(app, "--noise", options.noise, 0, "Add noise of this standard deviation, and report the ISNR");
  add_number<std::uint64_t>(app, "--seed", options.seed, 0, "Seed of the noise")->default_str("0");
  add_path(app, "--clean", options.clean, "Report the ISNR against this image");
  add_path(app, "--reference", options.reference, "Report the RMS distance to this minimiser");
  add_path(app, "--trace", options.trace, "Write one CSV line per iteration");

  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    std::cout << app.help();
    return std::nullopt;
  }
  if (const int threads = options.settings.threads.value_or(1); threads > max_threads) {
    refuse("--threads", "at most " + std::to_string(max_threads), std::to_string(threads));
  }
  if (options.settings.steps == Steps::paper && options.settings.method > Method::fbf) {
    throw std::invalid_argument("--steps paper needs --method auto, fb or fbf");
  }
  if (app.count("--axes") > 0) require_axis_letters(options.axes);
  options.default_weights = !options.auto_weights && app.count("--alpha1") + app.count("--alpha2") == 0;
  if (options.input.empty() && app.count("--noise") == 0) options.noise = scene_noise;
  options.settings.show_progress = !options.quiet && isatty(STDERR_FILENO) == 1;
  return options;
}

}  // namespace denoise
