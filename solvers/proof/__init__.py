"""What a long proof needs: a checkpoint, a cluster and a certificate."""
