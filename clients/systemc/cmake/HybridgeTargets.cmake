# Defines the targets, both in the checkout and after installing.

set(HYBRIDGE_NO_SYSTEMC
  "Hybridge::SystemC needs SystemC: install libsystemc-dev, or set SYSTEMC_HOME or CMAKE_PREFIX_PATH")

function(hybridge_add_targets library c_headers adapter_headers)
  if(TARGET Hybridge::C)
    return()
  endif()

  if(library MATCHES "\\.a$")
    add_library(Hybridge::C STATIC IMPORTED GLOBAL)
    target_link_libraries(Hybridge::C INTERFACE pthread m ${CMAKE_DL_LIBS})
  else()
    add_library(Hybridge::C SHARED IMPORTED GLOBAL)
  endif()
  set_target_properties(Hybridge::C PROPERTIES IMPORTED_LOCATION "${library}")
  target_include_directories(Hybridge::C INTERFACE "${c_headers}")

  # Accellera's CMake build installs a package. Debian and the autotools build do not.
  if(NOT TARGET SystemC::systemc)
    find_package(SystemCLanguage CONFIG QUIET HINTS "$ENV{SYSTEMC_HOME}")
    if(TARGET SystemC::systemc)
      set_target_properties(SystemC::systemc PROPERTIES IMPORTED_GLOBAL TRUE)
    endif()
  endif()
  if(TARGET SystemC::systemc)
    set(systemc SystemC::systemc)
  else()
    find_path(HYBRIDGE_SYSTEMC_HEADERS systemc.h HINTS ENV SYSTEMC_HOME PATH_SUFFIXES include)
    find_library(HYBRIDGE_SYSTEMC_LIBRARY systemc HINTS ENV SYSTEMC_HOME PATH_SUFFIXES lib lib64 lib-linux64)
    if(NOT HYBRIDGE_SYSTEMC_HEADERS OR NOT HYBRIDGE_SYSTEMC_LIBRARY)
      return()
    endif()
    set(systemc "${HYBRIDGE_SYSTEMC_LIBRARY}")
    list(APPEND adapter_headers "${HYBRIDGE_SYSTEMC_HEADERS}")
  endif()

  add_library(Hybridge::SystemC INTERFACE IMPORTED GLOBAL)
  target_include_directories(Hybridge::SystemC INTERFACE ${adapter_headers})
  target_link_libraries(Hybridge::SystemC INTERFACE Hybridge::C "${systemc}" pthread)
  target_compile_features(Hybridge::SystemC INTERFACE cxx_std_17)
endfunction()
