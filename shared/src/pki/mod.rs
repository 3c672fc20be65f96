//! Reads and writes keys, certificates and CMS signatures. It neither signs nor verifies: the
//! server does that natively, and the browser with WebCrypto.
//!
//! The RustCrypto crates decode and encode the fields. Certificates and signatures are first cut into
//! their fields (see `encoded`), and not decoded whole, for two reasons:
//!
//! - An identity, a request's key and every signature are over the bytes as they were received. A
//!   decoded value can encode to other bytes, as when its `SET OF` is sorted.
//! - The whole types refuse certificates that real issuers have made, over a field that nobody here
//!   reads: a long serial number, an identifier with a large arc, or a name in a rare kind of string.

pub mod certificate;
mod encoded;
pub mod key;
pub mod keyfile;
pub mod signed_data;
mod time;
mod vouched;

pub use vouched::Vouched;
