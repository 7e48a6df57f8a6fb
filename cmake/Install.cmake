include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The command finds its library wherever the installation is moved.
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(varve_shell PROPERTIES INSTALL_RPATH "$ORIGIN/${to_libraries}")

install(TARGETS varve EXPORT Varve)
install(TARGETS varve_shell)
install(DIRECTORY include/varve TYPE INCLUDE)
install(FILES shell/manual/varve.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES shell/manual/varve.bash RENAME varve
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
set(documents ${CMAKE_INSTALL_DATADIR}/doc/varve)
install(FILES README.md DESTINATION ${documents})
install(DIRECTORY docs examples DESTINATION ${documents} USE_SOURCE_PERMISSIONS
        PATTERN __pycache__ EXCLUDE)

# The library's own dependencies are private, so its users need to find none of them.
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Varve)
install(EXPORT Varve NAMESPACE Varve:: FILE VarveConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(VarveConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/VarveConfigVersion.cmake DESTINATION ${package_folder})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME varve)
  set(CPACK_PACKAGE_CONTACT "The Varve maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION database)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS tzdata)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, libboost-serialization-dev, xdg-utils")
  include(CPack)
endif()
