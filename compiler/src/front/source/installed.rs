// The build script includes this file too.

/// Where an installed Faust keeps its libraries.
const INSTALLED: &[&str] = if cfg!(windows) {
    &[r"C:\Program Files\Faust\share\faust"]
} else {
    &["/usr/local/share/faust", "/opt/homebrew/share/faust", "/opt/local/share/faust", "/usr/share/faust"]
};
