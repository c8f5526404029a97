//! What clients of other servers share: URLs, headers and TLS.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, SystemTime};

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use percent_encoding::percent_decode_str;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use url::Url;

use super::secret::{Hidden, Secret};

const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(600);

/// A server: the URL's scheme is `plain`, or that with an `s` for TLS.
pub(super) struct Remote {
    pub url: Url,
    pub is_secure: bool,
    pub tls: ClientConfig,
    pub hidden: Hidden,
}

impl Remote {
    /// Errors leave the URL out, since it may hold a secret.
    pub fn new(url: &Secret, plain: &str, ca_file: Option<&Path>) -> Result<Self, String> {
        let advice = format!("write it as {plain}://host:port or {plain}s://host:port");
        let url = Url::parse(&url.reveal("url")?).map_err(|error| format!("url: {error}; {advice}"))?;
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
        let mut hidden = Hidden::default();
        hidden.add_url(&url);
        Ok(Self { url, is_secure, tls, hidden })
    }

    /// The user and the password in the URL, if it has them.
    pub fn credentials(&self) -> Option<(String, String)> {
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let (user, password) = (self.url.username(), self.url.password());
        (!user.is_empty() || password.is_some()).then(|| (decoded(user), decoded(password.unwrap_or(""))))
    }

    /// Any header but the type of the content may be a secret.
    pub fn headers(&mut self, headers: &BTreeMap<String, Secret>) -> Result<HeaderMap, String> {
        let mut map = HeaderMap::new();
        for (name, value) in headers {
            let text = value.reveal(&format!("header {name:?}"))?;
            let (name, mut value) = (HeaderName::try_from(name).ok().zip(HeaderValue::try_from(&text).ok()))
                .ok_or_else(|| format!("headers: {name:?} is not a valid header; use printable ASCII"))?;
            if name != header::CONTENT_TYPE {
                self.hidden.add(&text);
                value.set_sensitive(true);
            }
            map.insert(name, value);
        }
        Ok(map)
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

/// How long a reply asks to be left alone, in seconds or until a date.
pub(super) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok().map(str::trim);
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    let seconds =
        text(header::RETRY_AFTER)?.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    // By the server's own clock, if it tells it.
    let until =
        || date(header::RETRY_AFTER)?.duration_since(date(header::DATE).unwrap_or_else(SystemTime::now)).ok();
    Some(seconds.or_else(until).filter(|pause| !pause.is_zero())?.min(LONGEST_RETRY_AFTER))
}
