# The library that programs and plugins link: the public API, and every layer below it.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(varve SHARED ${sources})
add_library(Varve::varve ALIAS varve)
target_include_directories(varve PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_compile_features(varve PUBLIC cxx_std_20)
target_compile_definitions(varve PRIVATE VARVE_VERSION="${PROJECT_VERSION}")
set(layers varve_query varve_migrations varve_engine varve_storage)
target_link_libraries(varve PRIVATE ${layers} ${CMAKE_DL_LIBS})
# Parts of the public API are defined in the layers, and nothing here refers to them.
list(JOIN layers "," layer_list)
set_target_properties(varve PROPERTIES
  LINK_LIBRARY_OVERRIDE "WHOLE_ARCHIVE,${layer_list}"
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_link_options(varve PRIVATE LINKER:-Bsymbolic-functions LINKER:--as-needed)
varve_compile_options(varve)
