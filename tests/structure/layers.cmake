# Fails unless every include in the folders of ROOT points to its own layer or a lower one.
cmake_minimum_required(VERSION 3.24)

# From the bottom up. Folders joined by | are one layer.
set(layers
    concepts|detail/support
    check|detail/check
    detail/simd
    spaces|detail/spaces
    detail/plan
    detail/numerics
    detail/conic
    linear|detail/linear
    functions|detail/catalogue
    monotone
    problem|detail/problem
    detail/graph
    detail/model|detail/scaling
    detail/systems
    methods|detail/methods|detail/steps
    detail/strategy
    solve|detail/driver|detail/termination
    imaging|detail/compiled)

# The layers from `problem` to `solve` know parts by their concepts. Of the catalogues they may include only the algebra
# that formulas are made of, and what declares or applies an operator.
set(catalogues "^(linear|functions|monotone|detail/linear|detail/catalogue)/")
set(algebra functions/scaled linear/chain linear/identity linear/multiple linear/norm_bound linear/spectrum
            detail/catalogue/data detail/catalogue/derivative detail/catalogue/epigraph detail/catalogue/weights detail/linear/application
            detail/linear/entries detail/linear/grid_transform detail/linear/operator_spaces
            detail/catalogue/constant functions/calculus/separable_sum functions/calculus/shifted
            functions/half_squared_distance linear/blocks detail/linear/of_variables linear/adjoint linear/grid
            detail/linear/symbol detail/linear/symbol_spectrum detail/linear/field_components
            detail/linear/rearrangement functions/box functions/linear functions/sets/point)

function(find_level path result)
  set(level 0)
  foreach(layer IN LISTS layers)
    if(path MATCHES "^(${layer})/")
      set(${result} ${level} PARENT_SCOPE)
      return()
    endif()
    math(EXPR level "${level} + 1")
  endforeach()
  message(FATAL_ERROR "${path}: give its folder a place in ${CMAKE_CURRENT_FUNCTION_LIST_FILE}")
endfunction()
find_level(problem/ lowest_generic)
find_level(solve/ highest_generic)

file(GLOB_RECURSE files RELATIVE ${ROOT} ${ROOT}/*.?pp)
list(FILTER files INCLUDE REGEX "/")
if(NOT files)
  message(FATAL_ERROR "no headers in the folders of ${ROOT}")
endif()

foreach(file IN LISTS files)
  find_level(${file} level)
  file(STRINGS ${ROOT}/${file} public REGEX "^namespace opsplit(::mpi)? {")
  if(NOT public AND NOT file MATCHES "^detail/")
    message(SEND_ERROR "${file} declares no public name, and so belongs under detail/")
  endif()

  file(STRINGS ${ROOT}/${file} includes REGEX "^ *# *include *(\"|<opsplit/)")
  foreach(include IN LISTS includes)
    if(NOT include MATCHES "\"opsplit/([a-z_]+/[a-z0-9_/]+)\\.[hi]pp\"")
      message(SEND_ERROR "${file}: ${include} is not of the form \"opsplit/layer/file.hpp\"")
      continue()
    endif()
    set(included ${CMAKE_MATCH_1})
    find_level(${included} its_level)
    if(its_level GREATER level)
      message(SEND_ERROR "${file} includes ${included}, which is in a higher layer")
    elseif(level GREATER_EQUAL lowest_generic AND level LESS_EQUAL highest_generic AND included MATCHES "${catalogues}"
           AND NOT included IN_LIST algebra AND NOT file MATCHES "/released_includes")
      message(SEND_ERROR "${file} includes ${included}, but must not know the catalogues")
    elseif(file MATCHES "^detail/(driver|termination)/" AND included MATCHES "^(methods|detail/methods)/"
           AND NOT included MATCHES "/(algorithm|context)$")
      message(SEND_ERROR "${file} includes ${included}, but the loop must not know any one method")
    endif()
  endforeach()
endforeach()
