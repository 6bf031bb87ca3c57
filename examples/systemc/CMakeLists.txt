cmake_minimum_required(VERSION 3.16)
project(GlycemiaController LANGUAGES CXX)

# Outside the checkout, install the adapter and write find_package(Hybridge REQUIRED COMPONENTS SystemC).
add_subdirectory(../../clients/systemc hybridge)

add_executable(controller main.cpp)
target_link_libraries(controller PRIVATE Hybridge::SystemC)
