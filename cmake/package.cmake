# `cpack` makes an archive of the installation, and `cpack -G DEB` a Debian package. Both suit every architecture.
set(CPACK_GENERATOR TGZ)
set(CPACK_PACKAGE_FILE_NAME opsplit-${PROJECT_VERSION})
set(CPACK_PACKAGE_CONTACT "The opsplit authors" CACHE STRING "The maintainer that the .deb names")
set(CPACK_PACKAGE_DESCRIPTION "A header-only C++20 library for convex minimisation and monotone inclusions.")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_NAME libopsplit-dev)
set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= ${opsplit_minimum_eigen})")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS libfftw3-dev)

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "/\\.git(/|$)" "^${PROJECT_SOURCE_DIR}/build/" "^${PROJECT_BINARY_DIR}/")

include(CPack)
