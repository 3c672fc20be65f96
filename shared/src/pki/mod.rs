//! Reads and writes keys, certificates and CMS signatures. It neither signs nor verifies: the
//! server does that natively, and the browser with WebCrypto.

mod asn1;
pub mod certificate;
pub mod key;
pub mod keyfile;
pub mod signed_data;
mod vouched;

pub use vouched::Vouched;
