//! The longer text behind each code, from `explain/CODE.md`.

const PAGES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/explanations.rs"));

pub(crate) fn explain(code: &str) -> Option<&'static str> {
    PAGES.iter().find(|page| page.0 == code).map(|page| page.1)
}
