//! Ctrl-C: the first asks for the best result so far, and the second ends the process.
//! SIGTERM, which a scheduler sends at its time limit, acts as the first.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use stochelm_krylov::Cancel;

use super::streams::tell;

/// The token that the first Ctrl-C raises. If it cannot be caught, it ends the process as usual.
pub(super) fn watch() -> Cancel {
    let pressed = Arc::new(AtomicBool::new(false));
    let caught = flag::register_conditional_default(SIGINT, pressed.clone())
        .and_then(|_| flag::register(SIGINT, pressed.clone()))
        .and_then(|_| flag::register(SIGTERM, pressed.clone()));
    let token = Cancel::from(pressed);
    let watched = token.clone();
    let announce = move || {
        while !watched.is_cancelled() {
            std::thread::sleep(Duration::from_millis(100));
        }
        tell("\nfinishing with the best result so far; press Ctrl-C again to stop at once");
    };
    let thread = std::thread::Builder::new().stack_size(1 << 16);
    if let Err(error) = caught.and_then(|_| thread.spawn(announce)) {
        tracing::info!("Ctrl-C is not watched: {error}");
    }
    token
}
