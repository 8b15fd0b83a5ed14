//! No bytes make `check` or `format` panic, and formatting twice is formatting once.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = shsc::check(shsc::Source::new("m.shs", bytes)) {
        assert!(!error.to_string().is_empty());
    }
    if let Ok(formatted) = shsc::format("m.shs", bytes) {
        assert_eq!(shsc::format("m.shs", &formatted).unwrap(), formatted);
    }
});
