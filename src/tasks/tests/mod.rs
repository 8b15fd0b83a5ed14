mod analysis;
mod derivation;
mod examples;
mod paths;
