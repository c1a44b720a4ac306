"""The services of an MMS client, on libiec61850. `ied.testset.mms_client.MmsClient` puts them together."""
