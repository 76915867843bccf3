#include <omp.h>

#include <cstdlib>

#if !defined(_OPENMP) || !__has_include(<opsplit/opsplit.hpp>)
#error "opsplit::openmp must turn OpenMP on and bring the library with it"
#endif

int main() { return omp_get_max_threads() >= 1 ? EXIT_SUCCESS : EXIT_FAILURE; }
