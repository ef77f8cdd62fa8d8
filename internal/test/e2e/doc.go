// Package e2e holds only tests. They use the built programs as a vendor would: from a shell and a browser,
// by the tutorial, from the compose file, and after an installation.
package e2e
