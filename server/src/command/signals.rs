//! Catches the signals by which an operator stops a gateway or has it read its files again.
//!
//! On Unix, each signal is caught as soon as the function returns, even before its future is
//! polled.

/// Returns a future that ends when the process is told to stop.
#[cfg(unix)]
pub(super) fn stop() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Returns a future that ends when the process is told to stop.
#[cfg(not(unix))]
pub(super) fn stop() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Returns a future that calls `action` on every SIGHUP.
#[cfg(unix)]
pub(super) fn on_hangup(action: impl Fn()) -> std::io::Result<impl Future<Output = ()>> {
    let mut hangups = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup())?;
    Ok(async move {
        while hangups.recv().await.is_some() {
            action();
        }
    })
}

/// Returns a future that does nothing, since only Unix has SIGHUP.
#[cfg(not(unix))]
pub(super) fn on_hangup(_: impl Fn()) -> std::io::Result<impl Future<Output = ()>> {
    Ok(async {})
}
