# The targets Hybridge::SystemC (the adapter) and Hybridge::C (libhybridge alone), for add_subdirectory or,
# once installed, for find_package(Hybridge).
cmake_minimum_required(VERSION 3.16)

get_filename_component(checkout "${CMAKE_CURRENT_SOURCE_DIR}/../.." ABSOLUTE)
file(STRINGS "${checkout}/Cargo.toml" version REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(Hybridge VERSION "${version}" LANGUAGES CXX)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
include(cmake/HybridgeTargets.cmake)

set(HYBRIDGE_LIBRARY "" CACHE FILEPATH "A built libhybridge, shared or static; if empty, cargo builds one")
set(library "${HYBRIDGE_LIBRARY}")
if(NOT library)
  find_program(HYBRIDGE_CARGO cargo PATHS "$ENV{HOME}/.cargo/bin")
  if(NOT HYBRIDGE_CARGO)
    message(FATAL_ERROR "Hybridge needs cargo, or -DHYBRIDGE_LIBRARY=PATH to a built libhybridge")
  endif()
  set(target "${checkout}/target")
  if(DEFINED ENV{CARGO_TARGET_DIR})
    get_filename_component(target "$ENV{CARGO_TARGET_DIR}" ABSOLUTE BASE_DIR "${checkout}")
  endif()
  set(library "${target}/release/libhybridge${CMAKE_SHARED_LIBRARY_SUFFIX}")
  add_custom_target(libhybridge ALL
    COMMAND "${HYBRIDGE_CARGO}" build --release --locked --package hybridge-capi --target-dir "${target}"
    WORKING_DIRECTORY "${checkout}"
    BYPRODUCTS "${library}"
    USES_TERMINAL VERBATIM)
elseif(NOT EXISTS "${library}")
  message(FATAL_ERROR "HYBRIDGE_LIBRARY is ${library}, which does not exist")
endif()

hybridge_add_targets("${library}" "${checkout}/crates/capi/include" "${CMAKE_CURRENT_SOURCE_DIR}/include")
if(NOT TARGET Hybridge::SystemC)
  message(WARNING "${HYBRIDGE_NO_SYSTEMC}")
endif()
if(TARGET libhybridge)
  add_dependencies(Hybridge::C libhybridge)
endif()

get_filename_component(library_name "${library}" NAME)
set(package "${CMAKE_INSTALL_LIBDIR}/cmake/Hybridge")
configure_package_config_file(cmake/HybridgeConfig.cmake.in HybridgeConfig.cmake
  INSTALL_DESTINATION "${package}"
  PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(HybridgeConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES "${library}" TYPE LIB)
install(DIRECTORY include/ "${checkout}/crates/capi/include/" TYPE INCLUDE)
install(FILES
  cmake/HybridgeTargets.cmake
  "${CMAKE_CURRENT_BINARY_DIR}/HybridgeConfig.cmake"
  "${CMAKE_CURRENT_BINARY_DIR}/HybridgeConfigVersion.cmake"
  DESTINATION "${package}")
