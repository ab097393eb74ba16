// Command bench measures sleap-rtc beside scp, ssh, aiortc and plain TCP, in
// network namespaces of its own, and prints a Markdown table. Run it as root on
// Linux, from the checkout. docs/reference/performance.md has the method.
package main
