# Print "PASSED FAILED SKIPPED" for a suite's output: TAP, or the lines of pg_regress before
# version 16.  The variable "status" is the suite's exit status.

/^1\.\.0 *# *[Ss][Kk][Ii][Pp]/ || /^ok( .*)? # *[Ss][Kk][Ii][Pp]/ || /^not ok .*# TODO/ {
	skipped++
	next
}
/^ok( |$)/ || /^(test|    ) [^ ]+ +\.\.\. ok / { passed++ }
/^not ok( |$)/ || /^(test|    ) [^ ]+ +\.\.\. FAILED/ { failed++ }

END {
	# A suite that died, or that ran nothing, has failed whatever it printed.
	if (failed == 0 && (status != 0 || passed + skipped == 0))
		failed = 1
	print passed + 0, failed + 0, skipped + 0
}
