//! What clients of other servers share: URLs, headers and TLS.

use std::collections::BTreeMap;
use std::path::Path;

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use url::Url;

/// A server: the URL's scheme is `plain`, or that with an `s` for TLS.
pub(super) struct Remote {
    pub url: Url,
    pub is_secure: bool,
    pub tls: ClientConfig,
}

impl Remote {
    /// Errors leave the URL out, since it may hold a secret.
    pub fn new(url: &str, plain: &str, ca_file: Option<&Path>) -> Result<Self, String> {
        let advice = format!("write it as {plain}://host:port or {plain}s://host:port");
        let url = Url::parse(url).map_err(|error| format!("url: {error}; {advice}"))?;
        let is_secure = match url.scheme().strip_prefix(plain).filter(|_| url.has_host()) {
            Some("") => false,
            Some("s") => true,
            _ => return Err(format!("url: {advice}")),
        };
        let roots = match (is_secure, ca_file) {
            (true, Some(path)) => {
                roots_in(path).map_err(|error| format!("ca_file {}: {error}", path.display()))?
            }
            (true, None) => system_roots()?,
            (false, Some(_)) => return Err(format!("ca_file has no effect without TLS; use {plain}s://")),
            (false, None) => RootCertStore::empty(),
        };
        // Naming the provider leaves the process's default to a program that embeds the daemon.
        #[expect(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but is what the other clients use"
        )]
        let tls = ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots)
            .with_no_client_auth();
        Ok(Self { url, is_secure, tls })
    }
}

fn roots_in(path: &Path) -> Result<RootCertStore, Box<dyn std::error::Error>> {
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_file_iter(path)? {
        roots.add(certificate?)?;
    }
    if roots.is_empty() { Err("it holds no certificate; give a PEM file".into()) } else { Ok(roots) }
}

fn system_roots() -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        return Err("this system trusts no certificates; install ca-certificates, or set ca_file".into());
    }
    Ok(roots)
}

pub(super) fn header_map(headers: &BTreeMap<String, String>) -> Result<HeaderMap, String> {
    let parse = |(name, value): (&String, &String)| {
        (HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok()))
            .ok_or_else(|| format!("headers: {name:?} is not a valid header; use printable ASCII"))
    };
    headers.iter().map(parse).collect()
}
