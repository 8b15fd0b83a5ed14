//! The standard library, built into the binary.

macro_rules! modules {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../stdlib/", $name, ".shs")))),*]
    };
}

/// Each module's name after `std.`, and its source.
pub(crate) const MODULES: &[(&str, &str)] = modules!(
    "controllers",
    "linear",
    "motors",
    "oscillators",
    "patterns",
    "pendulums",
    "platoons",
    "processes",
    "rooms",
    "tanks",
    "thermostats"
);

/// Whether a source's name, such as `<std.rooms>`, is that of a module and not of a file.
pub(crate) fn is_module(name: &str) -> bool {
    name.starts_with('<') && name.ends_with('>')
}
