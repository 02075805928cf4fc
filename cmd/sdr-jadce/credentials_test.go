package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func writeCertificate(t *testing.T) {
	key := kit.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	certificate := kit.Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	kit.Write(t, ".", "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
	kit.Write(t, ".", "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: kit.Must(x509.MarshalPKCS8PrivateKey(key))}))
}

func TestCredentialsGuardTheEmbeddedServerAndStaySecret(t *testing.T) {
	small(t, "")
	writeCertificate(t)
	kit.Write(t, ".", "user.nk", kit.Must(kit.Must(nkeys.CreateUser()).Seed()))
	want := do(t, "run --config sim/run.yaml --channels")
	for serving, joining := range map[string]string{
		"--nats-user u --nats-password right-secret": "", "--nats-token right-secret": "", "--nats-nkey user.nk": "",
		"--nats-token right-secret --nats-tls-cert cert.pem --nats-tls-key key.pem": "--nats-token right-secret --nats-tls-ca cert.pem",
	} {
		run := begin(t, "run --config sim/run.yaml --nats embedded --nats-listen :0 --wait-for-subscriber %s", serving)
		url := run.ready(t)["nats"].(string)
		wrong := begin(t, "sub --nats %s", strings.Replace(url, "//", "//u:wrong-secret@", 1))
		if wrong.code() != 1 || !wrong.log.Has("refused") || wrong.log.Has("secret") {
			t.Errorf("exit %d: %s", wrong.code(), &wrong.log)
		}
		if joining == "" {
			joining = serving
		}
		same(t, serving, do(t, "sub --nats %s --channels --frames 100 %s", url, joining), want)
		if run.succeed(t); run.log.Has("secret") {
			t.Errorf("a secret was logged: %s", &run.log)
		}
	}
}

func writeCredentials(t *testing.T, name string, account nkeys.KeyPair) {
	user := kit.Must(nkeys.CreateUser())
	token := kit.Must(jwt.NewUserClaims(kit.Must(user.PublicKey())).Encode(account))
	kit.Write(t, ".", name, kit.Must(jwt.FormatUserConfig(token, kit.Must(user.Seed()))))
}

func TestACredentialsFileOpensAnOperatorsServerForInputAndOutput(t *testing.T) {
	small(t, "")
	operator, account, accounts := kit.Must(nkeys.CreateOperator()), kit.Must(nkeys.CreateAccount()), &server.MemAccResolver{}
	id := kit.Must(account.PublicKey())
	kit.Check(t, accounts.Store(id, kit.Must(jwt.NewAccountClaims(id).Encode(operator))))
	url := kit.Server(t, server.Options{TrustedKeys: []string{kit.Must(operator.PublicKey())}, AccountResolver: accounts}).ClientURL()
	writeCredentials(t, "member.creds", account)
	writeCredentials(t, "stranger.creds", kit.Must(nkeys.CreateAccount()))
	if c := begin(t, "sub --nats %s --nats-creds stranger.creds", url); c.code() != 1 || !c.log.Has("refused") {
		t.Errorf("exit %d: %s", c.code(), &c.log)
	}
	t.Setenv("SDR_JADCE_NATS_CREDS", "member.creds")
	subscriber := begin(t, "sub --nats %s --json --frames 100", url)
	subscriber.ready(t)
	begin(t, "run %s --max-latency 1m --frames 100 --nats %s %[2]s/iq", liveFlags, url).ready(t)
	do(t, "send sim/capture.sigmf-meta %s/iq", url)
	want := do(t, "run --config sim/run.yaml")
	same(t, "the subscriber", subscriber.succeed(t), want)
}
