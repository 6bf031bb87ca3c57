//! TLS settings, and the rule that a link beyond this machine is protected.

use std::path::Path;

use hybridge_protocol::Failure;
use tonic::transport::{Certificate, ClientTlsConfig, Identity, ServerTlsConfig};

use crate::options::read_credential;
use crate::{Address, Security, refused};

pub(super) fn for_listener(
    security: &Security,
    address: &Address,
) -> Result<Option<ServerTlsConfig>, Failure> {
    if !matches!(address, Address::Tcp(..)) {
        return security.refuse_tls(address).map(|()| None);
    }
    if security.server_name.is_some() {
        tracing::warn!("--tls-name is for a caller: this listener checks no name in a caller's certificate");
    }
    match (identity(security)?, authority(security)?) {
        (Some(identity), Some(authority)) => {
            Ok(Some(ServerTlsConfig::new().identity(identity).client_ca_root(authority)))
        }
        (Some(identity), None) => Ok(Some(ServerTlsConfig::new().identity(identity))),
        (None, Some(_)) => Err(refused("a listener with --tls-ca also needs --tls-cert and --tls-key")),
        (None, None) => Ok(None),
    }
}

pub(super) fn for_caller(security: &Security, address: &Address) -> Result<Option<ClientTlsConfig>, Failure> {
    let Address::Tcp(host, _) = address else { return security.refuse_tls(address).map(|()| None) };
    let (authority, identity) = match (authority(security)?, identity(security)?) {
        (Some(authority), identity) => (authority, identity),
        (None, Some(_)) => {
            return Err(refused("a caller with --tls-cert also needs --tls-ca, to check the listener"));
        }
        (None, None) if security.server_name.is_some() => {
            return Err(refused("a caller with --tls-name also needs --tls-ca, which turns TLS on"));
        }
        (None, None) => return Ok(None),
    };
    let config = ClientTlsConfig::new()
        .ca_certificate(authority)
        .domain_name(security.server_name.as_ref().unwrap_or(host));
    Ok(Some(identity.into_iter().fold(config, ClientTlsConfig::identity)))
}

pub(super) fn require_for_listener(
    address: &Address,
    security: &Security,
    has_token: bool,
) -> Result<(), Failure> {
    let is_protected = security.certificate.is_some() && (has_token || security.authority.is_some());
    require(is_protected, address, security, "--tls-cert and --tls-key, and a token or --tls-ca")
}

pub(super) fn require_for_caller(
    address: &Address,
    security: &Security,
    has_token: bool,
) -> Result<(), Failure> {
    let is_protected = security.authority.is_some() && (has_token || security.certificate.is_some());
    require(is_protected, address, security, "--tls-ca, and a token or --tls-cert and --tls-key")
}

fn require(is_protected: bool, address: &Address, security: &Security, flags: &str) -> Result<(), Failure> {
    if is_protected || security.insecure {
        return Ok(());
    }
    Err(refused(format!(
        "{address} is not a loopback address, so the link needs TLS and a way to tell who calls: give {flags}. \
         A token comes from --token-file or HYBRIDGE_TOKEN. On a network that you trust, --insecure does without"
    )))
}

fn identity(security: &Security) -> Result<Option<Identity>, Failure> {
    match (&security.certificate, &security.key) {
        (Some(certificate), Some(key)) => {
            Ok(Some(Identity::from_pem(pem(certificate, "CERTIFICATE")?, pem(key, "PRIVATE KEY")?)))
        }
        (None, None) => Ok(None),
        _ => Err(refused("--tls-cert and --tls-key go together")),
    }
}

fn authority(security: &Security) -> Result<Option<Certificate>, Failure> {
    security.authority.as_deref().map(|path| pem(path, "CERTIFICATE").map(Certificate::from_pem)).transpose()
}

fn pem(path: &Path, label: &str) -> Result<String, Failure> {
    let text = read_credential(path)?;
    if !text.contains(&format!("{label}-----")) {
        return Err(refused(format!("{} holds no {} in PEM form", path.display(), label.to_lowercase())));
    }
    Ok(text)
}
